// The grammar of bitcoin.conf and of flags, and the rules by which Core picks one value of several.

import { ConfigError } from "../common/errors.ts";
import type { NodeOptions } from "./options.ts";

/** One `key=value`. `nokey=1` has the value `false`. */
export interface Entry {
  /** The network's section, or "" at the top level and on the command line. */
  readonly section: string;
  readonly key: string;
  readonly value: string | false;
  /** Where it was written, for messages. */
  readonly origin: string;
  /** Whether it is an option of `connect()`, and so not bound to bitcoin-cli's rules. */
  readonly isOption?: boolean;
}

/** The options that are one of Core's settings under another name. */
const OPTION_KEYS = [
  { option: "datadir", key: "datadir" },
  { option: "chain", key: "chain" },
  { option: "conf", key: "conf" },
  { option: "user", key: "rpcuser" },
  { option: "password", key: "rpcpassword" },
  { option: "cookieFile", key: "rpccookiefile" },
] as const;

/** Drops spaces and tabs at both ends. Core keeps other white space, which `trim()` would not. */
function trim(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && " \t".includes(text[start])) start++;
  while (end > start && " \t".includes(text[end - 1])) end--;
  return text.slice(start, end);
}

/** Core reads a switch as an integer, so an empty value is on, and the word `true` is off. */
export function isOn(value: string | false | undefined): boolean {
  return value === "" || (typeof value === "string" && /^\s*[+-]?0*[1-9]/.test(value));
}

/** Makes the entry for `name=value`, where `name` may have a section and a leading `no`. */
function toEntry(name: string, value: string, origin: string): Entry {
  const dot = name.indexOf(".");
  const section = name.slice(0, Math.max(dot, 0));
  const key = name.slice(dot + 1);
  if (!key.startsWith("no")) return { section, key, value, origin };
  return { section, key: key.slice(2), value: isOn(value) ? false : "1", origin };
}

/** The caller's flags and options as Core's settings. An option comes last, so it beats a flag. */
export function givenEntries(options: NodeOptions): Entry[] {
  const entries = (options.flags ?? []).map((flag) => {
    const [, name, value = ""] = /^--?([^=]+)(?:=(.*))?$/s.exec(flag) ?? [];
    if (name === undefined) throw new ConfigError("Cannot use a flag that has no leading dash");
    return toEntry(name, value, `the flag -${name}`);
  });
  for (const { option, key } of OPTION_KEYS) {
    const value = options[option];
    if (value === undefined) continue;
    if (typeof value !== "string") throw new ConfigError(`The option ${option} must be a string`);
    entries.push({ section: "", key, value, origin: `the option ${option}`, isOption: true });
  }
  return entries;
}

/** Reads a configuration file. Its errors give the line's number but never its text. */
export function parseConf(text: string, path: string): Entry[] {
  const entries: Entry[] = [];
  let sectionPrefix = "";
  for (const [index, wholeLine] of text.split(/\r\n?|\n/).entries()) {
    const origin = `line ${index + 1} of ${path}`;
    const refuse = (reason: string): never => {
      throw new ConfigError(`Cannot read ${origin}: ${reason}`);
    };
    const line = trim(wholeLine.split("#", 1)[0]);
    if (line === "") continue;
    if (line.startsWith("[") && line.endsWith("]")) {
      sectionPrefix = line.slice(1, -1) + ".";
      continue;
    }
    if (line.startsWith("-")) refuse("a setting in a file has no leading dash");
    const equals = line.indexOf("=");
    if (equals < 0) refuse("a setting needs a value, as in server=1");
    const name = sectionPrefix + trim(line.slice(0, equals));
    if (wholeLine.includes("#") && name.includes("rpcpassword")) {
      refuse("a # on the line of rpcpassword could be a comment or a part of the password");
    }
    const entry = toEntry(name, trim(line.slice(equals + 1)), origin);
    if (entry.key === "conf") refuse("conf cannot be set in a file; use includeconf");
    if (entry.key === "datadir" && entry.value === false) refuse("datadir cannot be negated");
    entries.push(entry);
  }
  return entries;
}

/**
 * The entries for `key` in `section` that still count. A negation cancels all before it, and
 * counts itself only if nothing follows it.
 */
export function effectiveEntries(entries: readonly Entry[], section: string, key: string): Entry[] {
  const all = entries.filter((entry) => entry.section === section && entry.key === key);
  const negation = all.findLastIndex(({ value }) => value === false);
  return all.slice(negation === all.length - 1 ? negation : negation + 1);
}

/** The command line and the files, as seen from one network. */
export class Config {
  constructor(
    readonly given: readonly Entry[],
    readonly written: readonly Entry[] = [],
    readonly chain: string = "main",
  ) {}

  /** The entry that counts: the last on the command line, else the first in the file. */
  entry(key: string): Entry | undefined {
    const specific = effectiveEntries(this.given, "", key).at(-1) ??
      effectiveEntries(this.written, this.chain, key).at(0);
    if (specific) return specific;
    const general = effectiveEntries(this.written, "", key).at(0);
    // A port that stands outside every section is mainnet's alone.
    const isIgnored = key === "rpcport" && this.chain !== "main" && general?.value !== false;
    return isIgnored ? undefined : general;
  }

  /** The value of `key`, unless it is unset or negated. */
  text(key: string): string | undefined {
    const value = this.entry(key)?.value;
    return value === false ? undefined : value;
  }

  /** Whether the switch `key` is on. */
  isOn(key: string): boolean {
    return isOn(this.entry(key)?.value);
  }
}
