import { Command } from "commander";
import type { ServerOptions } from "../library/api.js";
import { launch } from "../library/server.js";
import { DEFAULT_HOST } from "../server/listeners.js";
import { banner } from "./banner.js";
import { DEFAULT_DIR, databaseFlags, flag, wholeNumber } from "./flags.js";
import { announceServing } from "./serving.js";
import { TERMINAL_REPORTER } from "./terminal.js";
import { restrainYoungGeneration } from "./young-generation.js";

type ServeFlags = ServerOptions & { hideTokens?: boolean };

export function serveCommand(): Command {
  const command = new Command("serve").description("serve REST and RESP (the default command)");
  const flags = [
    flag("--host <address>", "the address to listen on").default(DEFAULT_HOST),
    flag("--port <number>", "the REST port; 0 picks a free one").default(8079).argParser(wholeNumber),
    flag("--resp-port <number>", "the RESP port; 0 picks a free one").default(6379).argParser(wholeNumber),
    flag("--no-resp", "serve REST alone"),
    flag("--dir <path>", "the data directory").default(DEFAULT_DIR),
    flag("--memory", "keep nothing on disk"),
    flag("--fsync <when>", "when the log is synced")
      .choices(["everysec", "always", "no"])
      .default("everysec"),
    flag("--token <token>", "the token and RESP password (default: random, kept in --dir)"),
    flag("--readonly-token <token>", "a token that can only read (default: random, kept in --dir)"),
    flag("--hide-tokens", "leave the tokens out of the banner, as for a service's log"),
    flag("--resp-auth", "ask RESP clients for the password on loopback too"),
    flag("--tls-cert <file>", "a PEM certificate, for HTTPS and rediss://"),
    flag("--tls-key <file>", "the certificate's PEM key"),
    ...databaseFlags(),
  ];
  for (const option of flags) command.addOption(option);
  return command.allowExcessArguments().action(serve);
}

async function serve({ hideTokens, ...flags }: ServeFlags, command: Command): Promise<void> {
  // As the default command, this is also given whatever names no other.
  if (command.args.length > 0) refuseWord(command.args[0], command);
  const options = { ...flags, ...chooseStorage(flags, command) };
  let stop = (): void => undefined;
  const stopped = new Promise<void>((resolve) => {
    stop = resolve;
  });
  // The kernel drops a signal that process 1 has no handler for, so a container could not be stopped as it starts.
  if (process.pid === 1) process.on("SIGINT", stop).on("SIGTERM", stop);
  const { server, listeners } = await launch(options, {
    onShutdown: stop,
    reporter: TERMINAL_REPORTER,
    respPortIsDefault: command.getOptionValueSource("respPort") === "default",
  });
  process.once("SIGINT", stop).once("SIGTERM", stop);
  announceServing();
  restrainYoungGeneration();
  process.stdout.write(banner(server, listeners, options, !hideTokens));
  await stopped;
  await server.close();
}

function refuseWord(word: string, command: Command): never {
  const isCommand = command.parent?.commands.some((sibling) => sibling.name() === word);
  return command.error(
    isCommand
      ? `error: '${word}' must come first, as in: stashling ${word} [options]`
      : `error: unknown command '${word}'. See stashling --help.`,
  );
}

/** Of `--dir` and `--memory`, a flag beats a variable and either beats the default. A tie is left to be refused. */
function chooseStorage({ memory }: ServerOptions, command: Command): ServerOptions {
  const rank = (name: string): number =>
    ["default", "env", "cli"].indexOf(command.getOptionValueSource(name) ?? "");
  if (!memory || rank("memory") === rank("dir")) return {};
  return rank("memory") > rank("dir") ? { dir: undefined } : { memory: false };
}
