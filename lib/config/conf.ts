// The grammar of bitcoin.conf, and the rules by which Core picks one value out of several.

import { ConfigError } from "../common/errors.ts";

/** One `key=value`. `nokey=1` has the value `false`. */
export interface Entry {
  /** The network's section, or "" at the top level and on the command line. */
  readonly section: string;
  readonly key: string;
  readonly value: string | false;
  /** Where it was written, for messages. */
  readonly origin: string;
}

function trim(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && " \t".includes(text[start])) start++;
  while (end > start && " \t".includes(text[end - 1])) end--;
  return text.slice(start, end);
}

/** Core reads a switch as an integer: empty is on, and `true` is off. */
export function isOn(value: string | false | undefined): boolean {
  return value === "" || (typeof value === "string" && /^\s*[+-]?0*[1-9]/.test(value));
}

/** Makes the entry for `name=value`, where `name` may have a section and a leading `no`. */
export function toEntry(name: string, value: string, origin: string): Entry {
  const dot = name.indexOf(".");
  const [section, key] = [name.slice(0, Math.max(dot, 0)), name.slice(dot + 1)];
  if (!key.startsWith("no")) return { section, key, value, origin };
  return { section, key: key.slice(2), value: isOn(value) ? false : "1", origin };
}

/** Reads a configuration file. Its errors give the line's number but never its text. */
export function parseConf(text: string, path: string): Entry[] {
  const entries: Entry[] = [];
  let prefix = "";
  text.split(/\r\n?|\n/).forEach((whole, index) => {
    const origin = `line ${index + 1} of ${path}`;
    const refuse = (reason: string): never => {
      throw new ConfigError(`Cannot read ${origin}: ${reason}`);
    };
    const line = trim(whole.split("#", 1)[0]);
    if (line === "") return;
    if (line.startsWith("[") && line.endsWith("]")) return void (prefix = line.slice(1, -1) + ".");
    if (line.startsWith("-")) refuse("a setting in a file has no leading dash");
    const equals = line.indexOf("=");
    if (equals < 0) refuse("a setting needs a value, as in server=1");
    const name = prefix + trim(line.slice(0, equals));
    if (whole.includes("#") && name.includes("rpcpassword")) {
      refuse("a # on the line of rpcpassword could be a comment or a part of the password");
    }
    const entry = toEntry(name, trim(line.slice(equals + 1)), origin);
    if (entry.key === "conf") refuse("conf cannot be set in a file; use includeconf");
    if (entry.key === "datadir" && entry.value === false) refuse("datadir cannot be negated");
    entries.push(entry);
  });
  return entries;
}

/** The entries for `key` in `section` that follow its last negation, else that negation. */
export function standing(entries: readonly Entry[], section: string, key: string): Entry[] {
  const all = entries.filter((entry) => entry.section === section && entry.key === key);
  const negation = all.findLastIndex(({ value }) => value === false);
  return all.slice(negation === all.length - 1 ? negation : negation + 1);
}

/** The command line and the files, as seen from one network. */
export class Config {
  constructor(
    readonly given: readonly Entry[],
    readonly written: readonly Entry[],
    readonly chain: string,
  ) {}

  /** The entry that counts: the last on the command line, else the first in the file. */
  entry(key: string): Entry | undefined {
    const specific = standing(this.given, "", key).at(-1) ??
      standing(this.written, this.chain, key).at(0);
    if (specific) return specific;
    const general = standing(this.written, "", key).at(0);
    const ignored = key === "rpcport" && this.chain !== "main" && general?.value !== false;
    return ignored ? undefined : general;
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
