// Bounds the work of the methods that take descriptors. The node allows a million addresses in one
// call, each with any number of keys, and would take hours or run out of memory over them.

import { isRecord } from "../common/json.ts";
import { Refusal } from "./refusal.ts";
import { argumentsOf, type ClientCall } from "./request.ts";

/**
 * The most steps of key derivation in one call, which take a node some seconds. That is about
 * 30,000 addresses of one key, or 1,000 of the largest multisig.
 */
const MAX_STEPS = 200_000;
/** A key costs a step even without a path, and has about so many characters. */
const CHARACTERS_PER_STEP = 100;
/** The last index that `utxoupdatepsbt` derives if it is given no range. */
const DEFAULT_LAST_INDEX = 1000;

const PARAMETERS: ReadonlyMap<string, readonly string[]> = new Map([
  ["deriveaddresses", ["descriptor", "range", "options"]],
  ["getdescriptorinfo", ["descriptor"]],
  ["utxoupdatepsbt", ["psbt", "descriptors", "prevtxs"]],
]);

function countOf(char: string, text: string): number {
  let count = 0;
  for (let at = text.indexOf(char); at >= 0; at = text.indexOf(char, at + 1)) count++;
  return count;
}

/** How many descriptors one stands for, as with `<0;1>`. */
function pathCountOf(descriptor: string): number {
  return descriptor.split("<").reduce((most, part) => Math.max(most, countOf(";", part) + 1), 1);
}

/** The node refuses a range of any other type before it derives anything. */
function indexCountOf(range: unknown): number {
  const [first, last] = Array.isArray(range) ? range : [0, range];
  const isRange = typeof first === "number" && typeof last === "number" && last >= first;
  return isRange ? last - first + 1 : 1;
}

function stepsOf(descriptor: unknown, range: unknown): number {
  if (typeof descriptor !== "string") return 0;
  const stepsPerIndex = countOf("/", descriptor) + descriptor.length / CHARACTERS_PER_STEP;
  const indexCount = descriptor.includes("*") ? indexCountOf(range) : 1;
  return stepsPerIndex * pathCountOf(descriptor) * indexCount;
}

/** The steps of a list in which each item is a descriptor, or an object with one and its range. */
function stepsOfList(items: unknown): number {
  if (!Array.isArray(items)) return 0;
  return items.reduce((sum: number, item: unknown) => {
    const { desc, range } = isRecord(item) ? item : { desc: item, range: undefined };
    return sum + stepsOf(desc, range ?? DEFAULT_LAST_INDEX);
  }, 0);
}

/** Throws if a call would have the node derive too many keys. */
export function checkDescriptorCost(call: ClientCall): void {
  const { method } = call;
  const names = PARAMETERS.get(method);
  if (names === undefined) return;
  const args = argumentsOf(call, names);
  if (args === undefined) throw new Refusal("invalid", `The parameters are not those of ${method}`);
  const steps = method === "utxoupdatepsbt" ? stepsOfList(args[1]) : stepsOf(args[0], args[1]);
  if (steps <= MAX_STEPS) return;
  throw new Refusal(
    "forbidden",
    `The gateway lets ${method} derive only about ${MAX_STEPS} keys in one call: ask for fewer`,
  );
}
