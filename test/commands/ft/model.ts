/** FT.SEARCH with no index: random queries, each with a plain test of one document, and TFIDF by scanning. */
import { stem } from "porter2";

const WORDS = ["lamp", "lamps", "clamp", "run", "running", "red", "desk", "the", "of"];
const STOP_WORDS = ["the", "of"];
const TAGS = ["a", "ab", "abc", "big box"];
const WEIGHTS = { title: 2, body: 1 };
const BOTH = Object.keys(WEIGHTS);

export function schema(isJson) {
  const field = (name) => [isJson ? `$.${name}` : name, "AS", name];
  return [
    ...[...field("title"), "TEXT", "WEIGHT", 2.5, ...field("body"), "TEXT"],
    ...[...field("tags"), "TAG", ...field("n"), "NUMERIC", "INDEXMISSING"],
    ...[...field("v"), "VECTOR", "FLAT", 6, "TYPE", "FLOAT32", "DIM", 2, "DISTANCE_METRIC", "L2"],
  ];
}

export const blob = (vector) => Buffer.from(Float32Array.from(vector).buffer).toString("latin1");
export const distance = (a, b) => (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2;
export const randomVector = (g) => [g.int(-2, 2), g.int(-2, 2)];

export function randomDocument(g) {
  const text = () => g.many(1, 5, () => g.pick(...WORDS)).join(g.pick(" ", ", ", "-"));
  const n = g.pick(undefined, "many", 0, 1, 1, 2, 3, 4);
  return { title: text(), body: text(), tags: g.many(1, 2, () => g.pick(...TAGS)), n, v: randomVector(g) };
}

const wordsOf = (text) => text.split(/\W+/).filter((word) => !STOP_WORDS.includes(word));
const termsOf = (text) =>
  wordsOf(text).flatMap((word) =>
    word.length >= 4 && stem(word) !== word ? [word, `+${stem(word)}`] : [word],
  );
const relatives = (word) => [...new Set([word, `+${stem(word)}`, stem(word)])];

export const randomWord = (g) => g.pick(...WORDS.filter((word) => !STOP_WORDS.includes(word)));

export function tfidf(word, document, all) {
  const count = (other, term) =>
    BOTH.reduce(
      (sum, field) => sum + WEIGHTS[field] * termsOf(other[field]).filter((t) => t === term).length,
      0,
    );
  const peak = Math.max(
    1,
    ...termsOf(`${document.title} ${document.body}`).map((term) => count(document, term)),
  );
  let score = 0;
  for (const term of relatives(word).filter((relative) => count(document, relative) > 0)) {
    const holders = all.filter((other) => count(other, term) > 0).length;
    score += (count(document, term) * Math.floor(Math.log2(1 + (all.length + 1) / holders))) / peak;
  }
  return score;
}

function textClause(g) {
  const fields = g.pick(BOTH, ["title"], ["body"]);
  const [a, b] = [randomWord(g), randomWord(g)];
  const anyWord = (holds) => (text) => wordsOf(text).some(holds);
  const [query, test] = g.pick(
    [a.toUpperCase(), (text) => termsOf(text).some((term) => relatives(a).includes(term))],
    [`"${a}"`, anyWord((word) => word === a)],
    [`"${a} the ${b}"`, (text) => ` ${wordsOf(text).join(" ")} `.includes(` ${a} ${b} `)],
    [`${a.slice(0, 3)}*`, anyWord((word) => word.startsWith(a.slice(0, 3)))],
    [`*${a.slice(-2)}`, anyWord((word) => word.endsWith(a.slice(-2)))],
    [`*${a.slice(1, 3)}*`, anyWord((word) => word.includes(a.slice(1, 3)))],
    ["w'?amp*'", anyWord((word) => /^.amp/.test(word))],
    ["%lamp%", anyWord((word) => word.includes("lamp"))],
  );
  const scope = fields === BOTH ? g.pick("", "@title|body:") : `@${fields[0]}:`;
  return [scope + query, (document) => fields.some((field) => test(document[field]))];
}

function valueClause(g, centre) {
  const [tag, limit] = [g.pick(...TAGS), g.int(0, 4)];
  return g.pick(
    [`@tags:{${tag.toUpperCase()} | none}`, ({ tags }) => tags.includes(tag)],
    ["@tags:{ab*}", ({ tags }) => tags.some((other) => other.startsWith("ab"))],
    [`@n:[(1 ${limit}]`, ({ n }) => n > 1 && n <= limit],
    [`@n>=${limit}`, ({ n }) => n >= limit],
    [`@n != ${limit}`, ({ n }) => n !== limit],
    ["ismissing(@n)", ({ n }) => n === undefined],
    [`@v:[VECTOR_RANGE ${limit} $v]`, ({ v }) => distance(v, centre) <= limit],
  );
}

/** The text of a query in dialect 2, and its test. `centre` is the value of `$v`. */
export function randomQuery(g, centre, depth = 2) {
  if (depth === 0 || g.chance(0.3)) return g.chance(0.6) ? textClause(g) : valueClause(g, centre);
  const [[a, isA], [b, isB], [c, isC]] = g.many(3, 3, () => randomQuery(g, centre, depth - 1));
  return g.pick(
    [`(${a} ${b})`, (document) => isA(document) && isB(document)],
    [`(${a} | ${b} ${c})`, (document) => isA(document) || (isB(document) && isC(document))],
    [`(-${a} ${b})`, (document) => !isA(document) && isB(document)],
    [`(${a} | -${b})`, (document) => isA(document) || !isB(document)],
    [`(${a} ~${b})`, isA],
  );
}
