import type { Bytes } from "../../base/bytes.js";
import { hexDigest } from "../../base/digests.js";
import type { Engine } from "../../engine/engine.js";
import { HEAP_IS_FULL } from "../../engine/limits/heap-guard.js";
import { readScriptHeader, withoutHeader } from "./header.js";
import { type Program, Sandbox } from "./sandbox.js";

/** A client that writes its data into each script would fill the heap long before `maxEvalScripts`. */
const MAX_EVICTABLE_BYTES = 8 * 1024 * 1024;

/** The source, its constants and its code, and what V8 wastes between large strings. */
const HEAP_BYTES_PER_SOURCE_BYTE = 4;

/** The compiled scripts of one engine. Like Redis's, they are not stored: clients send them again. */
export class Scripts {
  readonly sandbox: Sandbox;
  private readonly bySha = new Map<string, Program>();
  /** Spares a repeated EVAL its SHA1. */
  private readonly bySource = new Map<Bytes, Program>();
  /** The scripts that only EVAL has brought, oldest first. A client may build a new one for each call. */
  private readonly evictable = new Map<Bytes, Program>();
  private evictableBytes = 0;
  private loadedBytes = 0;

  constructor(private readonly engine: Engine) {
    this.sandbox = engine.service(Sandbox);
  }

  find(sha: Bytes): Program | undefined {
    return this.bySha.get(sha) ?? this.bySha.get(sha.toLowerCase());
  }

  /** Compiles a script unless it is known, and keeps it until `flush`. */
  load(source: Bytes): Program {
    const known = this.bySource.get(source);
    if (known !== undefined) {
      this.engine.unit.whenFinal(() => this.unlist(source));
      return known;
    }
    const { heapGuard } = this.engine;
    heapGuard.checkRoom((this.loadedBytes + source.length) * HEAP_BYTES_PER_SOURCE_BYTE);
    if (heapGuard.isExhausted()) throw HEAP_IS_FULL;
    const program = this.add(source);
    this.engine.unit.whenFinal(() => {
      this.loadedBytes += source.length;
    });
    return program;
  }

  /** As `load`, but a new script may later make way for newer ones. */
  loadForEval(source: Bytes): Program {
    const known = this.bySource.get(source);
    if (known !== undefined) return known;
    const program = this.add(source);
    this.engine.unit.whenFinal(() => this.makeEvictable(source, program));
    return program;
  }

  flush(): void {
    this.bySha.clear();
    Object.assign(this.engine.cachedScripts, { count: 0, bytes: 0 });
    this.bySource.clear();
    this.evictable.clear();
    this.evictableBytes = 0;
    this.loadedBytes = 0;
    this.engine.heapGuard.expectRelief();
  }

  private add(source: Bytes): Program {
    const flags = readScriptHeader(source);
    const program = {
      main: this.sandbox.compileScript(withoutHeader(source)),
      name: hexDigest("sha1", source),
      flags,
    };
    this.bySha.set(program.name, program);
    this.bySource.set(source, program);
    this.count(source, 1);
    this.engine.unit.undo?.add(() => this.forget(source, program));
    return program;
  }

  private unlist(source: Bytes): void {
    if (this.evictable.delete(source)) this.evictableBytes -= source.length;
  }

  private makeEvictable(source: Bytes, program: Program): void {
    this.evictable.set(source, program);
    this.evictableBytes += source.length;
    const maxScripts = this.engine.heapGuard.isExhausted() ? 1 : this.engine.settings.maxEvalScripts;
    for (const [oldest, itsProgram] of this.evictable) {
      if (this.evictable.size <= maxScripts && this.evictableBytes <= MAX_EVICTABLE_BYTES) break;
      this.forget(oldest, itsProgram);
      this.engine.stats.evictedScripts++;
    }
  }

  private forget(source: Bytes, { name }: Program): void {
    this.unlist(source);
    if (this.bySource.delete(source)) this.count(source, -1);
    this.bySha.delete(name);
  }

  private count(source: Bytes, change: 1 | -1): void {
    this.engine.cachedScripts.count += change;
    this.engine.cachedScripts.bytes += change * source.length;
  }
}
