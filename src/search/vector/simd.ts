/** The kernel of scan.wat, with a WebAssembly memory for it to work in. */
import { Buffer } from "node:buffer";
import { SCAN_CODE } from "./scan-code.js";
import type { Sum } from "./sums.js";

interface Memory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): number;
}

type Kernel = Record<Sum, (query: number, length: number, list: number, quarter: number) => void>;

/** TypeScript declares this only together with the DOM. */
declare const WebAssembly: {
  Module: new (code: Uint8Array) => object;
  Memory: new (limits: { initial: number }) => Memory;
  Instance: new (module: object, imports: object) => { exports: Kernel };
};

/** The most rows that one scan takes. */
export const BATCH_ROWS = 1024;

/** The kernel reads this many numbers at a time, and this many rows. */
export const LANES = 4;

const FLOAT_BYTES = 4;
const PAGE_FLOATS = 16384;

/** Null where WebAssembly is missing, lacks SIMD or may not be compiled, as in workerd. */
let compiled: object | null | undefined;

function compile(): object | null {
  try {
    return new WebAssembly.Module(Buffer.from(SCAN_CODE, "base64"));
  } catch {
    return null;
  }
}

/** Holds the list of a batch, and after it whatever its user puts in `floats`. */
export class SimdMemory {
  /** Replaced when the memory grows. */
  floats!: Float32Array;
  private addresses!: Int32Array;
  private results!: Float32Array;

  private constructor(
    private readonly memory: Memory,
    private readonly kernel: Kernel,
  ) {
    this.makeViews();
  }

  /** Undefined if the kernel cannot run here, or if no address space is left for another memory. */
  static create(floats: number): SimdMemory | undefined {
    if (compiled === undefined) compiled = compile();
    if (compiled === null) return undefined;
    try {
      const memory = new WebAssembly.Memory({ initial: pagesFor(floats) });
      return new SimdMemory(memory, new WebAssembly.Instance(compiled, { block: { memory } }).exports);
    } catch (error) {
      if (error instanceof RangeError) return undefined;
      throw error;
    }
  }

  growTo(floats: number): void {
    this.memory.grow(pagesFor(floats) - pagesFor(this.floats.length));
    this.makeViews();
  }

  /**
   * The sum for each of the first `count` rows, valid until the next scan. The query, padded with zeros to
   * `stride` numbers, is at the start of `floats`, and row r at `origin + r * stride`.
   */
  scan(sum: Sum, stride: number, origin: number, rows: Int32Array, count: number): Float32Array {
    const { addresses } = this;
    const quarter = Math.ceil(count / LANES);
    const query = this.floats.byteOffset;
    const first = (query + origin * FLOAT_BYTES) | 0;
    const length = (stride * FLOAT_BYTES) | 0;
    for (let at = 0; at < count; at++) addresses[at] = first + Math.imul(rows[at], length);
    addresses.fill(query, count, quarter * LANES);
    this.kernel[sum](query, length, 0, quarter * FLOAT_BYTES);
    return this.results;
  }

  private makeViews(): void {
    const { buffer } = this.memory;
    this.addresses = new Int32Array(buffer, 0, BATCH_ROWS);
    this.results = new Float32Array(buffer, 0, BATCH_ROWS);
    this.floats = new Float32Array(buffer, BATCH_ROWS * FLOAT_BYTES);
  }
}

function pagesFor(floats: number): number {
  return Math.ceil((BATCH_ROWS + floats) / PAGE_FLOATS);
}
