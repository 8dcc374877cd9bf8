import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/folders.js";

const manual = readdirSync(join(ROOT, "docs"))
  .filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name}`);

const guides = ["CONTRIBUTING.md", "test/differential/README.md", "test/simulator/README.md"];

const proseOf = (file) => readFileSync(file, "utf8").replace(/^ *```.*?^ *```/gms, "");

function linksIn(file) {
  const text = proseOf(file).replace(/`[^`\n]*`/g, "");
  return text.match(/(?<=\]\()(?!https?:)[^)]+/g) ?? [];
}

/** As GitHub makes them. */
function anchorsIn(file) {
  const headings = proseOf(file).match(/(?<=^#+ ).*/gm);
  return headings.map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

const targetOf = (file, path) => (path === "" ? file : resolve(dirname(file), path));

test.each(["README.md", ...guides, ...manual])("the links of %s lead to a file and a heading", (page) => {
  const file = join(ROOT, page);
  const broken = linksIn(file).filter((link) => {
    const [path, anchor] = link.split("#");
    const target = targetOf(file, path);
    return !existsSync(target) || (anchor !== undefined && !anchorsIn(target).includes(anchor));
  });
  expect(broken).toEqual([]);
});

test("the pages in the package link only to files in the package", () => {
  const { files } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  // npm packs these three whatever `files` says.
  const packed = [...files, "README.md", "LICENSE", "package.json"];
  const isPacked = (target) => packed.includes(relative(ROOT, target).split(sep)[0]);
  const outside = ["README.md", ...manual].flatMap((page) => {
    const file = join(ROOT, page);
    return linksIn(file)
      .filter((link) => !isPacked(targetOf(file, link.split("#")[0])))
      .map((link) => `${page}: ${link}`);
  });
  expect(outside).toEqual([]);
});

test("the README links to every page of the manual", () => {
  expect(linksIn(join(ROOT, "README.md"))).toEqual(expect.arrayContaining(manual));
});
