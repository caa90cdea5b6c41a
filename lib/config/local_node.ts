// Finds the data folder, the configuration and the network, as Core does.

import type { Network } from "../bitcoin/address.ts";
import { ConfigError, errnoOf } from "../common/errors.ts";
import { within } from "../common/path.ts";
import { decodeKeepingBytes, readSmallFile } from "../common/text_file.ts";
import { env, platform, stat } from "../runtime/mod.ts";
import { CHAIN_NAMES, CHAINS } from "./chains.ts";
import { Config, effectiveEntries, type Entry, isOn, parseConf } from "./conf.ts";

const CONF_LIMITS = { maxSize: 2 ** 20 };

/** What this machine's files say of a node. */
export interface LocalNode {
  readonly chain: Network;
  /** The setting that chose the network. */
  readonly chainEntry: Entry | undefined;
  readonly dataDir: string;
  /** The folder of the cookie and the socket. */
  readonly networkDir: string;
  /** Where the configuration was looked for. */
  readonly confPath: string | undefined;
  /** The configuration files that were read. */
  readonly confFiles: readonly string[];
  /** A sentence for each configuration file that could not be read, and was done without. */
  readonly skipped: readonly string[];
  readonly config: Config;
}

/** Core's data folder on the operating system `os`. */
export function defaultDataDir(
  os: string = platform(),
  variable: (name: string) => string | undefined = env,
): string {
  if (os === "windows") {
    const legacy = `${variable("APPDATA")}\\Bitcoin`;
    return stat(legacy) ? legacy : `${variable("LOCALAPPDATA")}\\Bitcoin`;
  }
  const folder = os === "darwin" ? "Library/Application Support/Bitcoin" : ".bitcoin";
  return within(variable("HOME") || "/", folder);
}

/** Reads configuration files, and keeps a record of what became of each. */
class ConfReader {
  readonly entries: Entry[] = [];
  readonly files: string[] = [];
  readonly skipped: string[] = [];

  /**
   * Only a file that the caller has named must be readable. bitcoin-cli does without the others,
   * which are often the node's user's alone.
   */
  read(path: string, role: "named" | "default" | "included"): void {
    const refuse = (reason: string, cause?: unknown): never => {
      throw new ConfigError(`Cannot read the configuration ${path}: ${reason}`, { cause });
    };
    let bytes: Uint8Array | undefined;
    try {
      bytes = readSmallFile(path, CONF_LIMITS, refuse);
    } catch (error) {
      if (role === "named" || errnoOf((error as Error).cause) !== "EACCES") throw error;
      return this.#skip(path, "permission denied");
    }
    if (bytes === undefined) {
      if (role === "named") refuse("it does not exist");
      if (role === "included") this.#skip(path, "it does not exist");
      return;
    }
    this.files.push(path);
    for (const entry of parseConf(decodeKeepingBytes(bytes), path)) this.entries.push(entry);
  }

  #skip(path: string, reason: string): void {
    this.skipped.push(`The configuration ${path} was skipped: ${reason}`);
  }
}

function dataDirOf(config: Config): string {
  const entry = config.entry("datadir");
  if (!entry?.value) return defaultDataDir();
  if (stat(entry.value)?.kind === "directory") return entry.value;
  throw new ConfigError(`The data folder ${entry.value} does not exist (from ${entry.origin})`);
}

/** For a switch such as `regtest`, the last one wins, and a negated flag leaves it to the file. */
function chainSwitch(
  flag: string,
  given: readonly Entry[],
  written: readonly Entry[],
): Entry | undefined {
  return [given, written]
    .map((entries) => effectiveEntries(entries, "", flag).at(-1))
    .find((entry) => entry && entry.value !== false);
}

/** The network, with the setting that chooses it. Without one, it is mainnet. */
export function chooseChain(
  given: readonly Entry[],
  written: readonly Entry[],
): { chain: Network; entry?: Entry } {
  const choices: { chain: Network; entry: Entry }[] = [];
  for (const chain of CHAIN_NAMES) {
    const { flag } = CHAINS[chain];
    const entry = flag && chainSwitch(flag, given, written);
    if (entry && isOn(entry.value)) choices.push({ chain, entry });
  }
  const entry = effectiveEntries(given, "", "chain").at(-1) ??
    effectiveEntries(written, "", "chain").at(0);
  if (entry) {
    if (!CHAIN_NAMES.includes(entry.value as Network)) {
      const known = CHAIN_NAMES.join(", ");
      throw new ConfigError(`Unknown chain ${entry.value} (from ${entry.origin}): use ${known}`);
    }
    // bitcoin-cli refuses -chain=regtest beside regtest=1. A program may confirm the file's choice.
    const confirms = entry.isOption && choices.some(({ chain }) => chain === entry.value);
    if (!confirms) choices.push({ chain: entry.value as Network, entry });
  }
  if (choices.length > 1) {
    const named = choices.map(({ chain, entry }) => `${chain} (from ${entry.origin})`);
    throw new ConfigError(`The network is chosen twice, ${named.join(" and ")}: keep one`);
  }
  return choices[0] ?? { chain: "main" };
}

/** The files that the main one includes: those of the network's section, and then the others. */
function includesOf(given: readonly Entry[], main: readonly Entry[]): string[] {
  if (new Config(given).entry("includeconf")?.value === false) return [];
  return [chooseChain(given, main).chain, ""]
    .flatMap((section) => effectiveEntries(main, section, "includeconf"))
    .flatMap(({ value }) => value === false ? [] : [value]);
}

/** Reads the files that `given`, the command line or the options, leads to. */
export function findLocalNode(given: readonly Entry[]): LocalNode {
  const flags = new Config(given);
  // A `datadir` in the file moves the cookie, but not the place where files are looked for.
  const confDir = dataDirOf(flags);
  const conf = flags.entry("conf")?.value;
  const confPath = conf === false ? undefined : within(confDir, conf || "bitcoin.conf");
  const reader = new ConfReader();
  if (confPath !== undefined) reader.read(confPath, conf ? "named" : "default");
  for (const path of includesOf(given, reader.entries)) {
    reader.read(within(confDir, path), "included");
  }
  const { chain, entry: chainEntry } = chooseChain(given, reader.entries);
  const config = new Config(given, reader.entries, chain);
  const dataDir = dataDirOf(config);
  const networkDir = within(dataDir, CHAINS[chain].folder);
  const { files: confFiles, skipped } = reader;
  return { chain, chainEntry, dataDir, networkDir, confPath, confFiles, skipped, config };
}
