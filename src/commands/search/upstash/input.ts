import type { Bytes } from "../../../base/bytes.js";
import { Refusal } from "../../../base/refusal.js";
import { quoted } from "../../../engine/errors.js";
import { ReplyError } from "../../../engine/reply.js";
import type { Session } from "../../../engine/session.js";
import { isNumber, magnitude } from "../../../values/json/number.js";
import { MAX_TREE_EXPANSION, parseJson } from "../../../values/json/parse.js";
import { isArray, isObject, isString, type Json } from "../../../values/json/value.js";
import { demandRoom } from "../../shared/room.js";

const MAX_SHOWN_STEP = 64;

/** A value in a JSON argument that knows its place there, so that each error can name it. */
export class Input {
  private constructor(
    readonly value: Json,
    /** Its name in an object, its position in an array, or what the whole argument is called. */
    private readonly step: string | number,
    private readonly parent?: Input,
  ) {}

  static parse(text: Bytes, name: string, session: Session): Input {
    // The shapes that make a smaller tree leave room for their `Input`s.
    demandRoom(session, text.length, MAX_TREE_EXPANSION);
    try {
      return new Input(parseJson(text).value, name);
    } catch (thrown) {
      throw thrown instanceof Refusal ? new ReplyError(`ERR Invalid ${name}: ${thrown.reason}`) : thrown;
    }
  }

  get name(): Bytes {
    return this.step as Bytes;
  }

  private get place(): string {
    const { step, parent } = this;
    if (typeof step === "number") return `${parent?.place}[${step}]`;
    return parent === undefined ? step : `${parent.place}.${step.slice(0, MAX_SHOWN_STEP)}`;
  }

  fail(problem: string): never {
    throw new ReplyError(`ERR ${problem} at ${this.place}`);
  }

  /** Gives a `Refusal` from the work this place. */
  blame<T>(work: () => T): T {
    try {
      return work();
    } catch (thrown) {
      if (thrown instanceof Refusal) this.fail(thrown.reason);
      throw thrown;
    }
  }

  members(): Input[] {
    if (!isObject(this.value)) this.fail("Expected an object");
    const values = this.value.values();
    return this.value.keys().map((name, at) => new Input(values[at], name, this));
  }

  /** The members by name. Any other name is refused, and a null counts as left out. */
  options<const Name extends string>(...names: Name[]): { [N in Name]?: Input } {
    const options: { [N in Name]?: Input } = Object.create(null);
    for (const member of this.members()) {
      const name = names.find((known) => known === member.step);
      if (name === undefined) this.fail(`Unknown option ${quoted(member.name)}`);
      if (member.value !== null) options[name] = member;
    }
    return options;
  }

  /** The one member of an object. */
  only(): Input {
    const members = this.members();
    return members.length === 1 ? members[0] : this.fail("Expected an object with one member");
  }

  lacks(option: string): never {
    this.fail(`Missing required '${option}' property`);
  }

  items(): Input[] {
    if (!isArray(this.value)) this.fail("Expected an array");
    return this.value.map((item, at) => new Input(item, at, this));
  }

  text(): Bytes {
    return isString(this.value) ? this.value : this.fail("Expected a string");
  }

  choice<const Word extends string>(...words: Word[]): Word {
    const given = this.text().toLowerCase();
    return words.find((word) => word === given) ?? this.fail(`Expected one of ${words.join(", ")}`);
  }

  boolean(): boolean {
    return typeof this.value === "boolean" ? this.value : this.fail("Expected true or false");
  }

  number(min = Number.NEGATIVE_INFINITY, max = Number.POSITIVE_INFINITY): number {
    const number = isNumber(this.value) ? Number(magnitude(this.value)) : this.fail("Expected a number");
    if (number >= min && number <= max) return number;
    this.fail(`Expected a number ${Number.isFinite(max) ? `from ${min} to ${max}` : `of at least ${min}`}`);
  }

  integer(min: number, max?: number): number {
    const number = this.number(min, max);
    return Number.isInteger(number) ? number : this.fail("Expected a whole number");
  }
}
