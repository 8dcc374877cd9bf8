/** Snowball's stemmers. Each is a file of its own in the build, read when an index first needs it. */

/** Takes a word in lower case. */
export type Stemmer = (word: string) => string;

type Module = { stemmer: Stemmer };

const LOADERS = {
  english: () => ({ stemmer: (require("porter2") as typeof import("porter2")).stem }),
  arabic: () => require("@orama/stemmers/arabic"),
  danish: () => require("@orama/stemmers/danish"),
  dutch: () => require("@orama/stemmers/dutch"),
  finnish: () => require("@orama/stemmers/finnish"),
  french: () => require("@orama/stemmers/french"),
  german: () => require("@orama/stemmers/german"),
  greek: () => require("@orama/stemmers/greek"),
  hungarian: () => require("@orama/stemmers/hungarian"),
  italian: () => require("@orama/stemmers/italian"),
  norwegian: () => require("@orama/stemmers/norwegian"),
  portuguese: () => require("@orama/stemmers/portuguese"),
  romanian: () => require("@orama/stemmers/romanian"),
  russian: () => require("@orama/stemmers/russian"),
  spanish: () => require("@orama/stemmers/spanish"),
  swedish: () => require("@orama/stemmers/swedish"),
  tamil: () => require("@orama/stemmers/tamil"),
  turkish: () => require("@orama/stemmers/turkish"),
} satisfies Record<string, () => Module>;

export type Language = keyof typeof LOADERS;

export function isLanguage(name: string): name is Language {
  return Object.hasOwn(LOADERS, name);
}

export function stemmerFor(language: Language): Stemmer {
  return (LOADERS[language]() as Module).stemmer;
}
