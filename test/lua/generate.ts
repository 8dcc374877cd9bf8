/** Seeded random Lua: programs, patterns, formats and damaged source. */
import { Random } from "../../src/base/random.js";

type Choice = string | (() => string);

export class Generator {
  private readonly random: Random;
  private variables = ["a", "b", "c"];
  private functions = 0;

  constructor(seed: number) {
    this.random = new Random(seed);
  }

  /** A block whose loops all end. It answers with its variables and what it has recorded in `log`. */
  program() {
    const statements = this.repeat(
      3,
      8,
      () => `note(pcall(function(...) ${this.statement(3)} end, 4, 'x'))`,
      "\n",
    );
    return `local a, b, c, t, log = 1, 2.5, '3', {7, 8, k = 9}, {}
      local function note(...) log[#log + 1] = show(...) return ... end
      local function two(x) return x, 2 end
      local function both(x, y) return type(x) .. type(y) end
      local m = setmetatable({}, {__add = both, __concat = both, __index = both, __call = both, __unm = both})
      ${statements} return a, b, c, t, table.concat(log, '|')`;
  }

  patternCall() {
    const subject = this.repeat(0, 10, () =>
      this.pick("a", "a", "b", "B", "1", " ", "(", ")", "-", "%", "]", "\\0", "\\200"),
    );
    const pattern = this.pick("", "", "", "^") + this.pattern(2) + this.pick("", "", "", "$");
    const start = this.random.below(9) - 3;
    return this.pick(
      `return string.find("${subject}", "${pattern}", ${start})`,
      `return string.match("${subject}", "${pattern}")`,
      `return string.gsub("${subject}", "${pattern}", ${this.pick('"<%0>"', '"%1%2"', '"%1"', "{a = 1}", "show")})`,
      `local r = {} for x, y in string.gmatch("${subject}", "${pattern}") do r[#r + 1] = {x, y} end return r`,
    );
  }

  formatCall() {
    const flags = this.repeat(0, 2, () => this.pick("-", "+", " ", "#", "0"));
    const size = this.pick("", "", "3", "12") + this.pick("", "", ".0", ".1", ".3", ".17", ".40");
    const directive = `%${flags}${size}${this.pick(..."deEfgGiouxXs")}`;
    const scale = this.pick("", "/8", "/1000", "/3", "*1e9", "*1e-9", "*1e200", "*2^40+0.5");
    const number = `${this.random.below(2001) - 500}${scale}`;
    return `local n = ${number} return string.format("${directive}", n), tostring(n), cjson.encode(n), cmsgpack.pack(n)`;
  }

  /** Source with a few stretches removed, repeated or replaced. */
  damage(source: string) {
    let text = source;
    for (let edits = 1 + this.random.below(3); edits > 0; edits--) {
      const at = this.random.below(text.length);
      const end = at + this.random.below(6);
      const insert = this.pick(
        "",
        text.slice(at, end).repeat(2),
        String.fromCharCode(1 + this.random.below(255)),
        () =>
          this.pick(
            ..."()[]{}'\"\\.,;:=#-\n",
            "...",
            "[[",
            "]]",
            "--[[",
            "[=",
            " end ",
            " function ",
            "0x",
            "1e",
          ),
      );
      text = text.slice(0, at) + insert + text.slice(end);
    }
    return text;
  }

  private pattern(depth: number): string {
    const single = () =>
      this.pick(
        ..."aab.1 ",
        "%a",
        "%d",
        "%S",
        "%W",
        "%p",
        "%u",
        "%z",
        "%%",
        "%(",
        "[ab]",
        "[^a]",
        "[a-z1]",
        "[%d-]",
        "[]]",
      );
    const item = () => single() + this.pick("", "", "*", "+", "-", "?");
    const group = () => (depth > 0 ? `(${this.pattern(depth - 1)})` : "()");
    const odd = () =>
      this.pick("%b()", "%f[%w]", "%f[^a]", "%1", "%2", "()", "(", ")", "[", "%", "*", "^", "$");
    return this.repeat(1, 3, () => this.pick(item, item, item, item, item, group, group, odd));
  }

  private statement(depth: number): string {
    const value = () => this.expression(2);
    const simple: Choice[] = [
      () => `${this.target()} = ${value()}`,
      () => `${this.target()}, ${this.target()} = ${this.list(2)}`,
      () => `note(${this.list(2)})`,
    ];
    if (depth === 0) return this.pick(...simple);
    const block = (...names: string[]) => this.block(depth - 1, names);
    const name = `v${depth}`;
    return this.pick(
      ...simple,
      () => `if ${value()} then ${block()} elseif ${value()} then ${block()} else ${block()} end`,
      () => `do local ${name}, a = ${this.list(2)}; ${block(name)} end`,
      () =>
        `for ${name} = ${this.pick("1, 3", "2, 1, -0.5", "'1', 2")} do ${block(name)} if ${value()} then break end end`,
      () => `for _, ${name} in ipairs({${this.list(1)}}) do ${block(name)} end`,
      () => `do local n = 0 while n < 2 do n = n + 1 ${block()} end end`,
      () =>
        `do local n = 0 repeat n = n + 1 local ${name} = n ${block(name)} until n > 1 or ${name} == 1 end`,
      () => {
        const callee = `f${this.functions++}`;
        return `do local function ${callee}(${name}, ...) ${block(name)} return ${this.list(2)} end note(${callee}(${this.list(1)})) end`;
      },
    );
  }

  private block(depth: number, names: string[]) {
    const outer = this.variables;
    this.variables = [...outer, ...names];
    const block = this.repeat(1, 2, () => `${this.statement(depth)};`, this.pick(" ", "\n"));
    this.variables = outer;
    return block;
  }

  private target() {
    return this.pick(...this.variables, "t.k", "t[1]", "t[2]");
  }

  private list(depth: number) {
    return this.repeat(1, 3, () => this.expression(depth), ", ");
  }

  private expression(depth: number): string {
    const leaf = () =>
      this.pick(...this.variables, "t.k", "t[1]", "1", "2", "3", "0.5", "7", "'4'", () =>
        this.pick("nil", "true", "false", "'x'", "m", "..."),
      );
    if (depth === 0) return leaf();
    const inner = () => this.expression(depth - 1);
    const binary = () => `${inner()} ${this.pick(..."+-*/%<>", "..", "<=", ">=", "==", "~=")} ${inner()}`;
    return this.pick(
      leaf,
      leaf,
      binary,
      binary,
      () => `(${inner()})`,
      () => `${this.pick("- ", "not ", "not ", "#")}${leaf()}`,
      () => `${this.pick("two", "note", "type", "tonumber", "m")}(${inner()})`,
      () => `two(${inner()} ${this.pick("and", "or")} ${inner()})`,
      () => `select('#', ${this.list(depth - 1)})`,
      () => `({${this.list(depth - 1)}, k = ${inner()}})${this.pick(".k", "[1]", "[2]")}`,
    );
  }

  private pick(...choices: Choice[]): string {
    const choice = choices[this.random.below(choices.length)];
    return typeof choice === "string" ? choice : choice();
  }

  private repeat(least: number, most: number, make: () => string, separator = "") {
    return Array.from({ length: least + this.random.below(most - least + 1) }, make).join(separator);
  }
}
