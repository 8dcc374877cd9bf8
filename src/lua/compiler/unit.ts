import { SyntaxFault } from "../runtime/errors.js";
import type { OperandName, Site } from "../runtime/machine.js";
import type { Table, Value } from "../runtime/values.js";

/** Lua's own limit on the registers of a function. It keeps native stack frames small. */
const MAX_TEMPORARIES = 250;

export interface Cell {
  value: Value;
}

export interface Chunk {
  /** As Lua takes it: `@file`, `=name`, or the source itself. */
  readonly name: string;
  /** Globals that never change, which the compiled code may use without looking them up. */
  readonly fixedGlobals?: Table;
  /** Globals that only the host changes, between runs. They too are read without a look-up. */
  readonly cells?: ReadonlyMap<string, Cell>;
}

/** What the code of one chunk shares: its constants, and the temporaries of the current function. */
export class Unit {
  readonly constants: unknown[] = [];
  private readonly constantIndexes = new Map<unknown, number>();
  private live = 0;
  private peak = 0;

  constructor(
    readonly chunk: Chunk,
    private readonly displayName: string,
    /** Whether its functions are generators, which a coroutine can suspend. */
    readonly isResumable: boolean,
  ) {}

  /** The only way for a script's strings and names to reach the generated code. */
  constant(value: unknown): string {
    let index = this.constantIndexes.get(value);
    if (index === undefined) {
      index = this.constants.push(value) - 1;
      this.constantIndexes.set(value, index);
    }
    return `K[${index}]`;
  }

  site(line: number, names: readonly (OperandName | undefined)[] = [], isTailCall = false): string {
    const site: Site = {
      source: this.chunk.name,
      line,
      prefix: `${this.displayName}:${line}: `,
      names,
      isTailCall,
    };
    return `K[${this.constants.push(site) - 1}]`;
  }

  /** A variable that is the caller's until the innermost `withTemporaries` ends. */
  temporary(): string {
    if (this.live >= MAX_TEMPORARIES) throw this.tooComplex();
    this.peak = Math.max(this.peak, this.live + 1);
    return `t${this.live++}`;
  }

  withTemporaries(generate: () => string): string {
    const live = this.live;
    const code = generate();
    this.live = live;
    return code;
  }

  /** A function's body, after the declaration of the temporaries it uses. */
  functionBody(generate: () => string): string {
    const { live, peak } = this;
    this.live = 0;
    this.peak = 0;
    const body = generate();
    const names = Array.from({ length: this.peak }, (_, index) => `t${index}`);
    this.live = live;
    this.peak = peak;
    return names.length === 0 ? body : `let ${names.join()};${body}`;
  }

  tooComplex(): SyntaxFault {
    return new SyntaxFault(`${this.displayName}: function or expression too complex`);
  }
}
