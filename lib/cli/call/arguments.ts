// Turns the words of a command line into parameters, as bitcoin-cli does.

import { AuthError, ConfigError, RpcError, UnsupportedError } from "../../common/errors.ts";
import { RawJson, tryParse } from "../../common/json.ts";
import { CONVERSIONS, VERSION_DEPENDENT } from "../../generated/conversions.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { RpcErrorCode } from "../../rpc/codes.ts";
import type { Params } from "../../rpc/message.ts";

/** How a word is sent. `jsonOrString` means as JSON if it parses, and else as a string. */
type WordFormat = "string" | "json" | "jsonOrString";

interface NamedParameter {
  name: string;
  format: WordFormat;
}

/**
 * For each position of a method, the names that fill it. The first is the position's own. The
 * others are its aliases, or the members of its options object.
 */
export type MethodSignature = NamedParameter[][];

/** What the last character of a name says in the generated table. No mark means a string. */
const FORMAT_MARKS: Readonly<Record<string, WordFormat>> = { "!": "json", "?": "jsonOrString" };

/** The parameters that take a hash or a number. The node's table lists them as JSON. */
const JSON_OR_STRING: ReadonlySet<string> = new Set(["hash_or_height", "rollback"]);

/** The string parameters that may hold a `=`. Under `-named`, such a word stays positional. */
const FREE_TEXT: ReadonlySet<string> = new Set([
  "arg",
  "backup_file",
  "comment",
  "comment_to",
  "destination",
  "filename",
  "filepath",
  "label",
  "message",
  "newpassphrase",
  "oldpassphrase",
  "passphrase",
  "path",
  "psbt",
  "signature",
  "wallet_name",
]);

function parseParameter(entry: string): NamedParameter {
  const format = FORMAT_MARKS[entry.slice(-1)];
  return format ? { name: entry.slice(0, -1), format } : { name: entry, format: "string" };
}

/** The signature of a method of our specs. */
export function knownSignature(method: string): MethodSignature | undefined {
  if (!Object.hasOwn(CONVERSIONS, method)) return undefined;
  const positions = CONVERSIONS[method].split(" ").filter((position) => position !== "");
  return positions.map((position) => position.split("|").map(parseParameter));
}

/** A row of what `help dump_all_command_conversions` gives. */
type ConversionRow = [method: string, position: number, name: string, isString: boolean];

async function fetchConversionRows(client: RpcClient): Promise<ConversionRow[]> {
  try {
    const rows = await client.call("help", ["dump_all_command_conversions"]);
    return Array.isArray(rows) ? rows : [];
  } catch (error) {
    // Without the table, every argument that we do not know is a string, as in bitcoin-cli.
    if ([AuthError, RpcError, UnsupportedError].some((type) => error instanceof type)) return [];
    throw error;
  }
}

/**
 * The node calls a parameter that takes any type a string, as it does those of `echojson`. So our
 * own table decides for each parameter that it has, and the node's only for the others.
 */
function formatOfRow([method, position, name, isString]: ConversionRow): WordFormat {
  const ours = VERSION_DEPENDENT.includes(method) ? undefined : knownSignature(method);
  const known = ours?.[position]?.find((parameter) => parameter.name === name);
  if (known !== undefined) return known.format;
  if (isString) return "string";
  return JSON_OR_STRING.has(name) ? "jsonOrString" : "json";
}

function signatureFromRows(rows: readonly ConversionRow[]): MethodSignature {
  const signature: MethodSignature = [];
  for (const row of rows) {
    const [, position, name] = row;
    signature[position] ??= [];
    signature[position].push({ name, format: formatOfRow(row) });
  }
  return signature;
}

function isJson(word: string): boolean {
  return tryParse(word) !== undefined;
}

/** The value to send for a word. `place` names the word in an error. */
function convert(word: string, parameter: NamedParameter | undefined, place: string): unknown {
  if (parameter === undefined || parameter.format === "string") return word;
  if (isJson(word)) return new RawJson(word);
  if (parameter.format === "jsonOrString") return word;
  // The word is left out: a misplaced passphrase or key would end up in a log.
  throw new ConfigError(`Error parsing JSON: ${place} must be JSON. Check its quotes`);
}

function byPosition(words: readonly string[], signature: MethodSignature): unknown[] {
  return words.map((word, index) => {
    const parameter = signature[index]?.[0];
    return convert(word, parameter, `argument ${index + 1} (${parameter?.name})`);
  });
}

/** The words of a call under `-named`, sorted into those that have a name and the others. */
interface SortedWords {
  positional: string[];
  named: Map<string, unknown>;
  /** Whether a word may be named after a parameter that the signature lacks. */
  hasUnknownName: boolean;
}

/** As in bitcoin-cli, a word whose name is unknown is positional if it fits the next position. */
function sortWords(words: readonly string[], signature: MethodSignature): SortedWords {
  const sorted: SortedWords = { positional: [], named: new Map(), hasUnknownName: false };
  const parameters = signature.flat();
  for (const word of words) {
    const equals = word.indexOf("=");
    const next = signature[sorted.positional.length]?.[0];
    const nextTakesJson = next !== undefined && next.format !== "string";
    // JSON has a `=` only after a quote, which no name holds.
    if (equals < 0 || (nextTakesJson && isJson(word))) {
      sorted.positional.push(word);
      continue;
    }
    const name = word.slice(0, equals);
    const parameter = parameters.find((each) => each.name === name);
    const nextTakesFreeText = next?.format === "string" && FREE_TEXT.has(next.name);
    sorted.hasUnknownName ||= parameter === undefined;
    if (parameter === undefined && nextTakesFreeText) sorted.positional.push(word);
    else sorted.named.set(name, convert(word.slice(equals + 1), parameter, name));
  }
  return sorted;
}

function byName(method: string, words: readonly string[], signature: MethodSignature): Params {
  const { positional, named } = sortWords(words, signature);
  if (positional.length === 0) return Object.fromEntries(named);
  if (named.has("args")) {
    // An object cannot have the key twice, so we say what the node says to bitcoin-cli.
    const message = "Parameter args specified multiple times";
    throw new RpcError(method, { code: RpcErrorCode.InvalidParameter, message }, { sent: false });
  }
  return { ...Object.fromEntries(named), args: byPosition(positional, signature) };
}

/** Converts arguments by our table, and asks the node once about what that table lacks. */
export class ArgumentConverter {
  readonly #client: RpcClient;
  #rowsOfNode: Promise<ConversionRow[]> | undefined;

  constructor(client: RpcClient) {
    this.#client = client;
  }

  /** The parameters of a call whose arguments are `words`. */
  async params(method: string, words: readonly string[], isNamed: boolean): Promise<Params> {
    const known = knownSignature(method) ?? [];
    const mustAsk = words.length > known.length ||
      (words.length > 0 && VERSION_DEPENDENT.includes(method)) ||
      (isNamed && sortWords(words, known).hasUnknownName);
    const signature = mustAsk ? await this.#signatureOfNode(method) ?? known : known;
    return isNamed ? byName(method, words, signature) : byPosition(words, signature);
  }

  async #signatureOfNode(method: string): Promise<MethodSignature | undefined> {
    this.#rowsOfNode ??= fetchConversionRows(this.#client);
    const rows = (await this.#rowsOfNode).filter(([rowMethod]) => rowMethod === method);
    return rows.length > 0 ? signatureFromRows(rows) : undefined;
  }
}
