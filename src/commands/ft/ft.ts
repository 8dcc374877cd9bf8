/** Declares RediSearch's FT.* commands. The folders beside this file are read only when one of them first runs. */
import type { CommandSpec, Family } from "../../engine/command.js";
import { answeringRefusalsAfter } from "../shared/refusals.js";
import { aggregate, deleteCursor, readCursor } from "./aggregations/aggregate.js";
import { info } from "./indexes/info.js";
import * as lifecycle from "./indexes/lifecycle.js";
import { search } from "./queries/search.js";

const COMMANDS: CommandSpec[] = [
  {
    name: "ft.create",
    arity: -2,
    flags: ["write", "denyoom"],
    syntax:
      "index [ON <HASH | JSON>] [PREFIX count prefix [prefix ...]] [FILTER expression] [SCORE score] [STOPWORDS count [word ...]] [SKIPINITIALSCAN] SCHEMA field [AS attribute] type [option ...]",
    summary: "Makes a RediSearch index on the hashes or JSON documents under some prefixes.",
    run: (session, args) => lifecycle.create(session, args),
  },
  {
    name: "ft.alter",
    arity: -5,
    flags: ["write", "denyoom"],
    syntax: "index [SKIPINITIALSCAN] SCHEMA ADD field [AS attribute] type [option ...]",
    summary: "Adds fields to an index, and builds it anew.",
    run: (session, args) => lifecycle.alter(session, args),
  },
  {
    name: "ft.dropindex",
    arity: -2,
    flags: ["write"],
    syntax: "index [DD]",
    summary: "Deletes an index and its aliases; with DD, its documents too.",
    run: (session, args) => lifecycle.dropIndex(session, args),
  },
  {
    name: "ft.search",
    arity: -3,
    flags: ["readonly"],
    syntax:
      "index query [NOCONTENT] [VERBATIM] [WITHSCORES] [RETURN count field [field ...]] [SORTBY field [ASC | DESC]] [LIMIT offset count] [PARAMS count name value [name value ...]] [DIALECT dialect] [option ...]",
    summary: "Finds the documents that match a query.",
    run: (session, args) => search(session, args),
  },
  {
    name: "ft.aggregate",
    arity: -3,
    flags: ["readonly"],
    syntax:
      "index query [LOAD count field [field ...]] [step ...] [WITHCURSOR [COUNT count]] [PARAMS count name value [name value ...]] [DIALECT dialect]",
    summary: "Groups, computes, filters and sorts the documents that match a query.",
    run: (session, args) => aggregate(session, args),
  },
  {
    name: "ft.cursor|read",
    arity: -4,
    flags: ["readonly"],
    syntax: "index cursor [COUNT count]",
    summary: "Gives an aggregation's next rows.",
    run: (session, args) => readCursor(session, args),
  },
  {
    name: "ft.cursor|del",
    arity: 4,
    flags: ["readonly"],
    syntax: "index cursor",
    summary: "Closes an aggregation's cursor.",
    run: (session, args) => deleteCursor(session, args),
  },
  {
    name: "ft.info",
    arity: 2,
    flags: ["readonly"],
    syntax: "index",
    summary: "Gives an index's definition and size.",
    run: (session, args) => info(session, args),
  },
  {
    name: "ft._list",
    arity: 1,
    flags: ["readonly"],
    syntax: "",
    summary: "Lists the RediSearch indexes.",
    run: (session, args) => lifecycle.list(session, args),
  },
  {
    name: "ft.tagvals",
    arity: 3,
    flags: ["readonly"],
    syntax: "index field",
    summary: "Lists the distinct tags of a field.",
    run: (session, args) => lifecycle.tagValues(session, args),
  },
  {
    name: "ft.aliasadd",
    arity: 3,
    flags: ["write", "denyoom"],
    syntax: "alias index",
    summary: "Gives an index another name.",
    run: (session, args) => lifecycle.setAlias(session, args, false),
  },
  {
    name: "ft.aliasupdate",
    arity: 3,
    flags: ["write", "denyoom"],
    syntax: "alias index",
    summary: "Gives an index another name, or moves that name to it.",
    run: (session, args) => lifecycle.setAlias(session, args, true),
  },
  {
    name: "ft.aliasdel",
    arity: 2,
    flags: ["write"],
    syntax: "alias",
    summary: "Deletes an alias.",
    run: (session, args) => lifecycle.deleteAlias(session, args),
  },
  {
    name: "ft.aliaslist",
    arity: 2,
    flags: ["readonly"],
    syntax: "index",
    summary: "Lists an index's aliases.",
    run: (session, args) => lifecycle.listAliases(session, args),
  },
];

/** The `search` family rebuilds these indexes too, once data is loaded. */
export const ft: Family = {
  group: "search",
  commands: COMMANDS.map((spec) => answeringRefusalsAfter("", spec)),
};
