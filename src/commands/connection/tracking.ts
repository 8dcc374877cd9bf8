/** The CLIENT subcommands behind client-side caching. */

import { asBytes, type Bytes, compareBytes, EMPTY } from "../../base/bytes.js";
import type { Tracker, TrackingOptions } from "../../engine/clients/tracking.js";
import type { Args, Family, Flag } from "../../engine/command.js";
import { quoted, SYNTAX_ERROR } from "../../engine/errors.js";
import { OK, type Reply, ReplyError, record, SetReply } from "../../engine/reply.js";
import type { Session } from "../../engine/session.js";
import { ArgumentReader, keyword } from "../shared/arguments.js";
import { readInteger } from "../shared/numbers.js";
import { linkOf } from "./connection.js";

const FLAGS: Flag[] = ["noscript", "no_rest"];
const SWITCHES = ["BCAST", "OPTIN", "OPTOUT", "NOLOOP"];

/** Every write is held against each prefix. */
const MAX_PREFIXES = 1024;

const SWITCH_FIRST =
  "before disabling tracking for this client, and then re-enabling it with a different mode.";

interface Request {
  readonly switches: Set<string>;
  readonly prefixes: Bytes[];
  redirect: Session | undefined;
}

/** Only the owner may send messages to another user's connection. */
function readRedirect({ engine, user }: Session, argument: Bytes): Session {
  const id = readInteger(argument);
  const target = [...engine.sessions].find((client) => client.id === id && client.origin === "resp");
  if (target !== undefined && (user === undefined || user === target.user)) return target;
  throw new ReplyError("ERR The client ID you want redirect to does not exist");
}

function readRequest(session: Session, args: Args): Request {
  const request: Request = { switches: new Set(), prefixes: [], redirect: undefined };
  for (const reader = new ArgumentReader(args, 3); reader.more; ) {
    if (reader.accept("REDIRECT", 1)) {
      if (request.redirect) throw new ReplyError("ERR A client can only redirect to a single other client");
      request.redirect = readRedirect(session, reader.next());
    } else if (reader.accept("PREFIX", 1)) {
      request.prefixes.push(reader.next());
    } else {
      const name = reader.keyword();
      if (!SWITCHES.includes(name)) throw SYNTAX_ERROR;
      request.switches.add(name);
    }
  }
  return request;
}

function modeOf(
  { switches, prefixes }: Request,
  current: TrackingOptions | undefined,
): TrackingOptions["mode"] {
  const [isBroadcast, isOptIn, isOptOut] = SWITCHES.map((name) => switches.has(name));
  if (!isBroadcast && prefixes.length > 0)
    throw new ReplyError("ERR PREFIX option requires BCAST mode to be enabled");
  if (current !== undefined && isBroadcast !== (current.mode === "bcast"))
    throw new ReplyError(`ERR You can't switch BCAST mode on/off ${SWITCH_FIRST}`);
  if (isBroadcast && (isOptIn || isOptOut))
    throw new ReplyError("ERR OPTIN and OPTOUT are not compatible with BCAST");
  if (isOptIn && isOptOut) throw new ReplyError("ERR You can't specify both OPTIN mode and OPTOUT mode");
  if ((isOptIn && current?.mode === "optout") || (isOptOut && current?.mode === "optin"))
    throw new ReplyError(`ERR You can't switch OPTIN/OPTOUT mode ${SWITCH_FIRST}`);
  if (isBroadcast) return "bcast";
  return isOptIn ? "optin" : isOptOut ? "optout" : "default";
}

function checkOverlap(prefix: Bytes, others: readonly Bytes[], kind: string): void {
  const other = others.find((candidate) => candidate.startsWith(prefix) || prefix.startsWith(candidate));
  if (other === undefined) return;
  throw new ReplyError(
    `ERR Prefix ${quoted(prefix)} overlaps with ${kind} prefix ${quoted(other)}. Prefixes for a single client must not overlap.`,
  );
}

/** Prefixes add to those that the client has. Naming none means every key. */
function joinPrefixes(existing: readonly Bytes[], added: readonly Bytes[]): Bytes[] {
  if (existing.length + added.length > MAX_PREFIXES)
    throw new ReplyError(`ERR a client may track at most ${MAX_PREFIXES} prefixes`);
  for (const [at, prefix] of added.entries()) {
    checkOverlap(prefix, existing, "an existing");
    checkOverlap(prefix, added.slice(at + 1), "another provided");
  }
  return [...new Set([...existing, ...(added.length === 0 ? [EMPTY] : added)])].sort(compareBytes);
}

function tracking(session: Session, args: Args): Reply {
  linkOf(session, "CLIENT TRACKING");
  const request = readRequest(session, args);
  const state = keyword(args[2]);
  if (state === "OFF") {
    session.engine.tracking.stop(session);
    return OK;
  }
  if (state !== "ON") throw SYNTAX_ERROR;
  const current = session.tracker?.options;
  const mode = modeOf(request, current);
  session.engine.tracking.start(session, {
    mode,
    prefixes: mode === "bcast" ? joinPrefixes(current?.prefixes ?? [], request.prefixes) : [],
    skipsOwnWrites: request.switches.has("NOLOOP"),
    redirect: request.redirect,
  });
  return OK;
}

function caching({ tracker }: Session, args: Args): Reply {
  if (tracker === undefined) {
    throw new ReplyError(
      "ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or OPTOUT mode enabled",
    );
  }
  const answer = keyword(args[2]);
  if (answer !== "YES" && answer !== "NO") throw SYNTAX_ERROR;
  const mode = answer === "YES" ? "optin" : "optout";
  if (tracker.options.mode !== mode)
    throw new ReplyError(
      `ERR CLIENT CACHING ${answer} is only valid when tracking is enabled in ${mode.toUpperCase()} mode.`,
    );
  tracker.makesException = true;
  return OK;
}

function flagsOf({ options: { mode, skipsOwnWrites }, makesException, isRedirectBroken }: Tracker): string[] {
  return [
    "on",
    mode !== "default" && mode,
    makesException && (mode === "optin" ? "caching-yes" : "caching-no"),
    skipsOwnWrites && "noloop",
    isRedirectBroken && "broken_redirect",
  ].filter((flag) => flag !== false);
}

function trackingInfo({ tracker }: Session): Reply {
  return record({
    flags: new SetReply((tracker === undefined ? ["off"] : flagsOf(tracker)).map(asBytes)),
    redirect: tracker?.redirectId ?? -1,
    prefixes: tracker?.options.prefixes ?? [],
  });
}

export const clientTracking: Family = {
  group: "connection",
  commands: [
    {
      name: "client|tracking",
      arity: -3,
      flags: FLAGS,
      syntax:
        "<ON | OFF> [REDIRECT id] [PREFIX prefix [PREFIX prefix ...]] [BCAST] [OPTIN] [OPTOUT] [NOLOOP]",
      summary: "Tells this connection when keys that it has read change.",
      run: tracking,
    },
    {
      name: "client|caching",
      arity: 3,
      flags: FLAGS,
      syntax: "<YES | NO>",
      summary: "Says whether the next command's keys are tracked.",
      run: caching,
    },
    {
      name: "client|trackinginfo",
      arity: 2,
      flags: FLAGS,
      syntax: "",
      summary: "Describes how this connection is tracked.",
      run: trackingInfo,
    },
    {
      name: "client|getredir",
      arity: 2,
      flags: FLAGS,
      syntax: "",
      summary: "Gives the number of the connection that gets this one's invalidations.",
      run: ({ tracker }) => tracker?.redirectId ?? -1,
    },
  ],
};
