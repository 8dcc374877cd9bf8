import type { Bytes } from "../../base/bytes.js";
import type { Engine } from "../../engine/engine.js";
import { ReplyError } from "../../engine/reply.js";
import { readLibraryHeader } from "./header.js";
import { type RegisteredFunction, registerFunctions } from "./registration.js";
import { Sandbox } from "./sandbox.js";

export interface FunctionLibrary {
  readonly name: Bytes;
  readonly source: Bytes;
  readonly functions: readonly RegisteredFunction[];
}

/** What becomes of the libraries already there when more arrive. */
type LoadPolicy = "APPEND" | "REPLACE" | "FLUSH";

/**
 * The compiled form of `engine.libraries`. The sources there are the truth, and a restored snapshot
 * or a rollback swaps them without notice, so every use first catches up with them.
 */
export class Libraries {
  readonly sandbox: Sandbox;
  private sources: ReadonlyMap<Bytes, Bytes> | undefined = undefined;
  private byName = new Map<Bytes, FunctionLibrary>();
  /** By name in lower case. */
  private functions = new Map<string, RegisteredFunction>();

  constructor(private readonly engine: Engine) {
    this.sandbox = engine.service(Sandbox);
  }

  all(): FunctionLibrary[] {
    this.catchUp();
    return [...this.byName.values()];
  }

  findFunction(name: Bytes): RegisteredFunction | undefined {
    if (this.engine.heapGuard.isExhausted()) this.resetLocals();
    this.catchUp();
    return this.functions.get(name.toLowerCase());
  }

  /** Adds all the libraries, or throws and changes nothing. */
  load(sources: readonly Bytes[], policy: LoadPolicy, alreadyExists: (name: Bytes) => ReplyError): void {
    const engine = this.engine;
    const merged = new Map(policy === "FLUSH" ? [] : engine.libraries);
    const arrivals = new Set<Bytes>();
    for (const source of sources) {
      const name = readLibraryHeader(source);
      if (merged.has(name) && policy !== "REPLACE") throw alreadyExists(name);
      // Last in the map, so that a clash of names is blamed on the newcomer.
      merged.delete(name);
      merged.set(name, source);
      arrivals.add(name);
    }
    // A logged library has loaded once, perhaps under higher limits, and must not stop a start-up.
    if (!engine.isReplaying) this.adopt(merged, arrivals);
    engine.replaceLibraries(merged);
  }

  /** Locals that grow from call to call may be what fills the heap. A restart would lose them too. */
  private resetLocals(): void {
    this.sources = undefined;
    this.byName = new Map();
    this.functions = new Map();
    this.engine.heapGuard.expectRelief();
  }

  private catchUp(): void {
    if (this.engine.libraries !== this.sources) this.adopt(this.engine.libraries, new Set());
  }

  /** Compiles what has changed. An arrival starts afresh even if its source is the same. */
  private adopt(sources: ReadonlyMap<Bytes, Bytes>, arrivals: ReadonlySet<Bytes>): void {
    const byName = new Map<Bytes, FunctionLibrary>();
    const functions = new Map<string, RegisteredFunction>();
    for (const [name, source] of sources) {
      const known = arrivals.has(name) ? undefined : this.byName.get(name);
      const library =
        known?.source === source
          ? known
          : { name, source, functions: registerFunctions(this.sandbox, source) };
      byName.set(name, library);
      for (const registered of library.functions) {
        const key = registered.name.toLowerCase();
        if (functions.has(key)) throw new ReplyError(`ERR Function ${registered.name} already exists`);
        functions.set(key, registered);
      }
    }
    this.byName = byName;
    this.functions = functions;
    this.sources = sources;
  }
}
