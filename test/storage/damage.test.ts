import { beforeAll, expect, test } from "vitest";
import { Random } from "../../src/base/random.js";
import { executeAll } from "../../src/engine/run/transaction.js";
import { Session } from "../../src/engine/session.js";
import { unpackAtoms } from "../../src/storage/atoms.js";
import * as format from "../../src/storage/format.js";
import { digest } from "../support/engine.js";
import { mutateAtoms, mutateBytes } from "./mutations.js";
import { dataIn, newDisk, openDisk } from "./support.js";

const NAME = "data-00000002.log";
const SECTOR = 512;

const open = (content: Buffer) => openDisk(newDisk([[NAME, content]]));
const load = (content: Buffer) => dataIn([[NAME, content]]);

/** One log, as a kill leaves it and as closing does, with the data as of the end of each frame. */
let killed: Buffer;
let closed: Buffer;
const marks: { end: number; data: string }[] = [];
const markAt = (offset: number) => marks.findLast(({ end }) => end <= offset);

beforeAll(async () => {
  const { call, disk, engine, log } = await openDisk(newDisk());
  const mark = () => {
    log.flush();
    marks.push({ end: log.status.logBytes, data: digest(engine).join("\n") });
  };
  call("HSET", "hash", "f", "v");
  call("SET", "string", "v", "PXAT", 4_102_444_800_000);
  log.rewrite();
  mark();
  for (let round = 0; round < 8; round++) {
    executeAll(new Session(engine, "embedded"), [
      ["INCR", "n"],
      ["RPUSH", "list", "\xc1\0x".repeat(round * 8 + 1)],
    ]);
    mark();
  }
  killed = new Map(disk.contents()).get(NAME);
  await log.close();
  closed = new Map(disk.contents()).get(NAME);
});

test("a log cut at any byte keeps its whole frames, and goes on from there", async () => {
  for (let size = marks[0].end; size <= killed.length; size++) {
    const { call, disk, engine, log, warnings } = await open(killed.subarray(0, size));
    const { end, data } = markAt(size);
    expect(digest(engine).join("\n")).toBe(data);
    expect(warnings).toEqual(
      end === size
        ? []
        : [`Dropped an unfinished write, ${size - end} bytes, from the end of /simulated/${NAME}.`],
    );
    call("INCR", "n");
    await log.close();
    expect(await dataIn(disk.contents())).toBe(digest(engine).join("\n"));
  }
});

test("a cut in the compacted part, which no crash makes, is damage", async () => {
  for (let size = 0; size < marks[0].end; size++) {
    await expect(load(killed.subarray(0, size))).rejects.toThrow("is damaged at byte");
  }
});

test("a flip at any byte stops the start with the file, the offset and the remedy, and changes nothing", async () => {
  for (let offset = 0; offset < killed.length; offset++) {
    const content = Buffer.from(offset % 2 === 0 ? killed : closed);
    content[offset] ^= 1 << (offset % 7);
    const disk = newDisk([[NAME, content]]);
    const error = await openDisk(disk).then(
      () => expect.fail(`A flip at ${offset} went unnoticed`),
      (thrown) => thrown,
    );
    expect([disk.contents()[0][1] === content, disk.openFiles]).toEqual([true, 0]);
    if (offset >= 8 && offset < 12) continue;
    const start = offset < format.FILE_HEADER_BYTES ? 0 : (markAt(offset)?.end ?? format.FILE_HEADER_BYTES);
    expect(error.message).toContain(`/simulated/${NAME} is damaged at byte ${start}:`);
    expect(error.message).toContain("stashling check --repair");
  }
});

test("a length that points past the end does not pass for a torn tail", async () => {
  for (const { end } of marks.slice(0, -1)) {
    const content = Buffer.from(killed);
    content.writeUInt32LE(1_000_000, end + 2);
    await expect(load(content)).rejects.toThrow(`damaged at byte ${end}`);
  }
});

test("a sector of zeros is a torn tail only where nothing proves that it was synced", async () => {
  const withHole = (content: Buffer) => Buffer.from(content).fill(0, SECTOR, 2 * SECTOR);
  expect(await load(withHole(killed))).toBe(markAt(SECTOR).data);
  await expect(load(withHole(closed))).rejects.toThrow(`damaged at byte ${markAt(SECTOR).end}`);
});

test("zeros or foreign bytes after the last frame are a torn tail, but not before a frame", async () => {
  const garbage = Buffer.from("left on the disk by another file");
  for (const tail of [Buffer.alloc(5000), garbage]) {
    expect(await load(Buffer.concat([killed, tail]))).toBe(marks.at(-1).data);
  }
  const { end } = marks[3];
  const spliced = Buffer.concat([killed.subarray(0, end), garbage, killed.subarray(end)]);
  await expect(load(spliced)).rejects.toThrow(`damaged at byte ${end}`);
});

test("a batch in several frames is there whole or not at all", async () => {
  const { call, disk, log } = await openDisk(newDisk());
  call("MSET", "a", "x".repeat(1_100_000), "b", "y");
  log.flush();
  const [[, content]] = disk.contents();
  await log.close();
  const lastFrame = content.lastIndexOf(Buffer.from([format.FRAME_MARK, format.EFFECTS]));
  expect(lastFrame).toBeGreaterThan(1_100_000);
  expect(await load(content.subarray(0, lastFrame))).toBe("");
  expect(await load(content)).toContain('"b"');
});

test("a newer format is refused untouched", async () => {
  const content = Buffer.from(killed);
  content.writeUInt32LE(3, 8);
  const disk = newDisk([
    [NAME, content],
    ["data-00000001.log", killed],
  ]);
  const steps = [];
  disk.onStep = (step) => void steps.push(step);
  await expect(openDisk(disk)).rejects.toThrow(
    "has format version 3, and this Stashling reads up to version 2",
  );
  expect(steps).toEqual(["open"]);
});

async function expectCleanOutcome(content: Buffer) {
  const outcome = await load(content).then(
    () => "opens",
    (error) => error.message,
  );
  expect(outcome).toMatch(/^opens$|is damaged at byte|has format version/);
}

test("mangled bytes open or are refused", async () => {
  const random = new Random(1);
  for (let round = 0; round < 500; round++) await expectCleanOutcome(mutateBytes(closed, random));
});

test("mangled content under a right checksum opens or is refused", async () => {
  const random = new Random(2);
  const ends = [format.FILE_HEADER_BYTES, ...marks.map(({ end }) => end)];
  for (let round = 0; round < 500; round++) {
    const victim = random.below(3);
    const frames = marks.map(({ end }, index) => {
      const atoms = unpackAtoms(killed.subarray(ends[index] + format.FRAME_HEADER_BYTES, end));
      const kind = killed[ends[index] + 1];
      return Buffer.from(format.encodeFrame(kind, index === victim ? mutateAtoms(atoms, random) : atoms, 0));
    });
    const header = format.encodeFileHeader(format.FILE_HEADER_BYTES + frames[0].length);
    await expectCleanOutcome(Buffer.concat([header, ...frames]));
  }
});
