// Finds the data folder, the configuration and the network, as Core does.

import type { Network } from "../bitcoin/address.ts";
import { ConfigError } from "../common/errors.ts";
import { within } from "../common/path.ts";
import { readTextFile } from "../common/text_file.ts";
import { env, platform, stat } from "../runtime/mod.ts";
import { CHAIN_NAMES, CHAINS } from "./chains.ts";
import { Config, type Entry, isOn, parseConf, standing } from "./conf.ts";

const CONF_LIMITS = { maxSize: 2 ** 20 };

/** What this machine's files say of a node. */
export interface LocalNode {
  readonly chain: Network;
  /** The setting that chose the network. */
  readonly chainEntry: Entry | undefined;
  readonly dataDir: string;
  /** The folder of the cookie and the socket. */
  readonly networkDir: string;
  /** Where the configuration was looked for, and the files that were read. */
  readonly confPath: string | undefined;
  readonly confFiles: readonly string[];
  readonly config: Config;
}

/** Core's data folder on the operating system `os`. */
export function defaultDataDir(
  os: string = platform(),
  variable: (name: string) => string | undefined = env,
): string {
  if (os === "windows") {
    const old = `${variable("APPDATA")}\\Bitcoin`;
    return stat(old) ? old : `${variable("LOCALAPPDATA")}\\Bitcoin`;
  }
  const folder = os === "darwin" ? "Library/Application Support/Bitcoin" : ".bitcoin";
  return within(variable("HOME") || "/", folder);
}

function readConf(path: string, required: boolean): Entry[] | undefined {
  const refuse = (reason: string, cause?: unknown): never => {
    throw new ConfigError(`Cannot read the configuration ${path}: ${reason}`, { cause });
  };
  const text = readTextFile(path, CONF_LIMITS, refuse);
  if (text !== undefined) return parseConf(text, path);
  return required ? refuse("it does not exist") : undefined;
}

function dataDirOf(config: Config): string {
  const entry = config.entry("datadir");
  if (!entry?.value) return defaultDataDir();
  if (stat(entry.value)?.kind === "directory") return entry.value;
  throw new ConfigError(`The data folder ${entry.value} does not exist (from ${entry.origin})`);
}

/** The setting that chooses the network, with the network's name. */
export function chooseChain(
  given: readonly Entry[],
  written: readonly Entry[],
): { chain: Network; entry?: Entry } {
  const choices: { chain: Network; entry: Entry }[] = [];
  for (const chain of CHAIN_NAMES) {
    const { flag } = CHAINS[chain];
    // For these switches the last in a file wins, and a negation leaves the choice to the file.
    const entry = flag && [given, written].map((entries) => standing(entries, "", flag).at(-1))
      .find((entry) => entry && entry.value !== false);
    if (entry && isOn(entry.value)) choices.push({ chain, entry });
  }
  const entry = standing(given, "", "chain").at(-1) ?? standing(written, "", "chain").at(0);
  if (entry) {
    if (!CHAIN_NAMES.includes(entry.value as Network)) {
      const known = CHAIN_NAMES.join(", ");
      throw new ConfigError(`Unknown chain ${entry.value} (from ${entry.origin}): use ${known}`);
    }
    choices.push({ chain: entry.value as Network, entry });
  }
  if (choices.length > 1) {
    const named = choices.map(({ chain, entry }) => `${chain} (from ${entry.origin})`);
    throw new ConfigError(`The network is chosen twice, ${named.join(" and ")}: keep one`);
  }
  return choices[0] ?? { chain: "main" };
}

/** Reads the files that `given`, the command line or the options, leads to. */
export function findLocalNode(given: readonly Entry[]): LocalNode {
  const flags = new Config(given, [], "main");
  const firstDir = dataDirOf(flags);
  const conf = flags.entry("conf")?.value;
  const confPath = conf === false ? undefined : within(firstDir, conf || "bitcoin.conf");
  const main = confPath === undefined ? undefined : readConf(confPath, Boolean(conf));
  const confFiles = main ? [confPath!] : [];
  let written = main ?? [];
  if (main && flags.entry("includeconf")?.value !== false) {
    const includes = [chooseChain(given, main).chain, ""]
      .flatMap((section) => standing(main, section, "includeconf"));
    for (const { value } of includes) {
      if (value === false) continue;
      confFiles.push(within(firstDir, value));
      written = written.concat(readConf(confFiles.at(-1)!, true)!);
    }
  }
  const { chain, entry: chainEntry } = chooseChain(given, written);
  const config = new Config(given, written, chain);
  const dataDir = dataDirOf(config);
  const networkDir = within(dataDir, CHAINS[chain].folder);
  return { chain, chainEntry, dataDir, networkDir, confPath, confFiles, config };
}
