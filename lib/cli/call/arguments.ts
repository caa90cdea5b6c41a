// Turns the words of a command line into parameters, as bitcoin-cli does.

import { AuthError, ConfigError, RpcError, UnsupportedError } from "../../common/errors.ts";
import { RawJson, tryParse } from "../../common/json.ts";
import { CONVERSIONS, VERSION_DEPENDENT } from "../../generated/conversions.ts";
import type { RpcClient } from "../../rpc/client.ts";
import type { Params } from "../../rpc/message.ts";

/** A word is sent as a string, as JSON (`!`), or as JSON if it parses (`?`). */
type Kind = "" | "!" | "?";

/** The names of each position. The first is the position's own; others are aliases and options. */
export type Signature = { name: string; kind: Kind }[][];

/** The strings that may hold a `=`, and so stay positional under `-named`. */
const FREE_TEXT =
  /^(psbt|label|comment(_to)?|(old|new)?passphrase|(file)?path|filename|destination|backup_file|wallet_name|message|signature|arg)$/;

/** The signature of a method of our specs. */
export function knownSignature(method: string): Signature | undefined {
  if (!Object.hasOwn(CONVERSIONS, method)) return undefined;
  return CONVERSIONS[method].split(" ").filter(Boolean).map((position) =>
    position.split("|").map((word) => {
      const name = word.replace(/[!?]$/, "");
      return { name, kind: word.slice(name.length) as Kind };
    })
  );
}

async function askNode(client: RpcClient): Promise<Map<string, Signature>> {
  const signatures = new Map<string, Signature>();
  const rows = await client.call("help", ["dump_all_command_conversions"]).catch((error) => {
    // Without the table every argument is a string, as in bitcoin-cli.
    if ([AuthError, RpcError, UnsupportedError].some((kind) => error instanceof kind)) return [];
    throw error;
  });
  for (const [method, position, name, isString] of Array.isArray(rows) ? rows : []) {
    if (!signatures.has(method)) signatures.set(method, []);
    const kind = isString ? "" : /^(hash_or_height|rollback)$/.test(name) ? "?" : "!";
    (signatures.get(method)![position] ??= []).push({ name, kind });
  }
  return signatures;
}

function convert(word: string, kind: Kind | undefined, place: string): unknown {
  if (!kind) return word;
  if (tryParse(word) !== undefined) return new RawJson(word);
  if (kind === "?") return word;
  // The word is left out: a misplaced passphrase or key would end up in a log.
  throw new ConfigError(`Error parsing JSON: ${place} must be JSON. Check its quotes`);
}

function byPosition(words: readonly string[], signature: Signature): unknown[] {
  return words.map((word, index) => {
    const parameter = signature[index]?.[0];
    return convert(word, parameter?.kind, `argument ${index + 1} (${parameter?.name})`);
  });
}

/** Sorts the words of `-named`. `sure` is false if a word has a name that `signature` lacks. */
function sortNamed(
  words: readonly string[],
  signature: Signature,
): { positional: string[]; named: Map<string, unknown>; sure: boolean } {
  const positional: string[] = [];
  const named = new Map<string, unknown>();
  let sure = true;
  for (const word of words) {
    const equals = word.indexOf("=");
    const name = word.slice(0, Math.max(equals, 0));
    const parameter = signature.flat().find((each) => each.name === name);
    const next = signature[positional.length]?.[0];
    const fitsNext = next?.kind ? tryParse(word) !== undefined : FREE_TEXT.test(next?.name ?? "");
    if (equals >= 0 && !parameter) sure = false;
    if (equals < 0 || (!parameter && fitsNext)) positional.push(word);
    else named.set(name, convert(word.slice(equals + 1), parameter?.kind, name));
  }
  return { positional, named, sure };
}

/** Converts arguments by our table, and asks the node about what that table lacks. */
export class Converter {
  readonly #client: RpcClient;
  #ofNode: Promise<Map<string, Signature>> | undefined;

  constructor(client: RpcClient) {
    this.#client = client;
  }

  async params(method: string, words: readonly string[], isNamed: boolean): Promise<Params> {
    let signature = knownSignature(method) ?? [];
    const covered = words.length <= signature.length && !VERSION_DEPENDENT.includes(method);
    if (words.length > 0 && !(covered && (!isNamed || sortNamed(words, signature).sure))) {
      signature = (await (this.#ofNode ??= askNode(this.#client))).get(method) ?? signature;
    }
    if (!isNamed) return byPosition(words, signature);
    const { positional, named } = sortNamed(words, signature);
    if (positional.length > 0) {
      if (named.has("args")) throw new RpcError(method, TWICE);
      named.set("args", byPosition(positional, signature));
    }
    return Object.fromEntries(named);
  }
}

/** What the node says when bitcoin-cli sends it `args=` beside positional arguments. */
const TWICE = { code: -8, message: "Parameter args specified multiple times" };
