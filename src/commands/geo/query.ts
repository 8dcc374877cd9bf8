/** The arguments of GEOSEARCH and of the older GEORADIUS commands. */

import type { Bytes } from "../../base/bytes.js";
import type { Args } from "../../engine/command.js";
import { SYNTAX_ERROR } from "../../engine/errors.js";
import { ReplyError } from "../../engine/reply.js";
import { fromScore, type Point } from "../../values/geo/geohash.js";
import type { Shape } from "../../values/geo/search.js";
import type { SortedSet } from "../../values/sorted-set/sorted-set.js";
import { ArgumentReader } from "../shared/arguments.js";
import { readDouble, readInteger } from "../shared/numbers.js";
import { readPoint, readUnit } from "./measures.js";

const UNKNOWN_MEMBER = new ReplyError("ERR could not decode requested zset member");
const BAD_RADIUS = new ReplyError("ERR need numeric radius");
const BAD_WIDTH = new ReplyError("ERR need numeric width");
const BAD_HEIGHT = new ReplyError("ERR need numeric height");
const NEGATIVE_RADIUS = new ReplyError("ERR radius cannot be negative");
const NEGATIVE_SIDE = new ReplyError("ERR height or width cannot be negative");
const BAD_COUNT = new ReplyError("ERR COUNT must be > 0");
const ANY_WITHOUT_COUNT = new ReplyError("ERR the ANY argument requires COUNT argument");

/** Where a command has its centre: a point or a member after the key, or among the options as in GEOSEARCH. */
export type Form = "point" | "member" | "search";

export class Query {
  /** Both are set unless the key is missing. */
  centre: Point | undefined = undefined;
  shape: Shape | undefined = undefined;
  metersPerUnit = 1;

  /** 1 for nearest first, -1 for farthest first, 0 for no order. */
  direction = 0;
  count = Number.POSITIVE_INFINITY;
  takesAny = false;

  withDistances = false;
  withScores = false;
  withPositions = false;

  destination: Bytes | undefined = undefined;
  storesDistances = false;

  private origin: "member" | "point" | undefined = undefined;
  private readonly reader: ArgumentReader;

  /** `mayStore` tells GEOSEARCHSTORE from GEOSEARCH, and the older commands from their `_RO` forms. */
  constructor(
    args: Args,
    private readonly set: SortedSet | undefined,
    private readonly form: Form,
    private readonly mayStore: boolean,
  ) {
    this.reader = new ArgumentReader(args, 2);
    if (form === "search" && mayStore) {
      this.destination = args[1];
      this.reader.position++;
    } else if (form === "member" && set === undefined) {
      // Without a key, Redis does not look at the member, the radius or the unit.
      this.reader.position += 3;
    } else if (form !== "search") {
      this.readCentre(form);
      this.readCircle();
    }
    while (this.reader.more) {
      if (!this.readCommonOption() && !this.readOwnOption()) throw SYNTAX_ERROR;
    }
    this.check(args[0]);
  }

  get hasDetails(): boolean {
    return this.withDistances || this.withScores || this.withPositions;
  }

  private readCommonOption(): boolean {
    const reader = this.reader;
    if (reader.accept("WITHDIST")) this.withDistances = true;
    else if (reader.accept("WITHHASH")) this.withScores = true;
    else if (reader.accept("WITHCOORD")) this.withPositions = true;
    else if (reader.accept("ANY")) this.takesAny = true;
    else if (reader.accept("ASC")) this.direction = 1;
    else if (reader.accept("DESC")) this.direction = -1;
    else if (reader.accept("COUNT", 1)) this.count = readInteger(reader.next());
    else return false;
    if (this.count <= 0) throw BAD_COUNT;
    return true;
  }

  private readOwnOption(): boolean {
    const reader = this.reader;
    if (this.form !== "search") {
      this.storesDistances = reader.accept("STOREDIST", 1);
      if (!this.mayStore || !(this.storesDistances || reader.accept("STORE", 1))) return false;
      this.destination = reader.next();
    } else if (this.mayStore && reader.accept("STOREDIST")) this.storesDistances = true;
    else if (this.origin !== "point" && reader.accept("FROMMEMBER", 1)) this.readCentre("member");
    else if (this.origin !== "member" && reader.accept("FROMLONLAT", 2)) this.readCentre("point");
    else if (this.shape?.isBox !== true && reader.accept("BYRADIUS", 2)) this.readCircle();
    else if (this.shape?.isBox !== false && reader.accept("BYBOX", 3)) this.readBox();
    else return false;
    return true;
  }

  private readCentre(origin: "member" | "point"): void {
    const first = this.reader.next();
    this.origin = origin;
    if (origin === "point") {
      this.centre = readPoint(first, this.reader.next());
    } else if (this.set !== undefined) {
      const score = this.set.scoreOf(first);
      if (score === undefined) throw UNKNOWN_MEMBER;
      this.centre = fromScore(score);
    }
  }

  private readCircle(): void {
    const radius = readDouble(this.reader.next(), BAD_RADIUS);
    if (radius < 0) throw NEGATIVE_RADIUS;
    this.readShape(false, radius, radius);
  }

  private readBox(): void {
    const width = readDouble(this.reader.next(), BAD_WIDTH);
    const height = readDouble(this.reader.next(), BAD_HEIGHT);
    if (width < 0 || height < 0) throw NEGATIVE_SIDE;
    this.readShape(true, width / 2, height / 2);
  }

  private readShape(isBox: boolean, halfWidth: number, halfHeight: number): void {
    const unit = readUnit(this.reader.next());
    this.metersPerUnit = unit;
    this.shape = { isBox, halfWidth: halfWidth * unit, halfHeight: halfHeight * unit };
  }

  private check(commandName: Bytes): void {
    const isSearch = this.form === "search";
    if (this.destination !== undefined && this.hasDetails) {
      const culprit = isSearch ? "GEOSEARCHSTORE" : "STORE option in GEORADIUS";
      throw new ReplyError(`ERR ${culprit} is not compatible with WITHDIST, WITHHASH and WITHCOORD options`);
    }
    if (isSearch && (this.origin === undefined || this.shape === undefined)) {
      const choice = this.origin === undefined ? "FROMMEMBER or FROMLONLAT" : "BYRADIUS and BYBOX";
      throw new ReplyError(`ERR exactly one of ${choice} can be specified for ${commandName}`);
    }
    if (this.takesAny && this.count === Number.POSITIVE_INFINITY) throw ANY_WITHOUT_COUNT;
  }
}
