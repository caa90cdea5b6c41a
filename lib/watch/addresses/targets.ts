// Turns the addresses, scripts and descriptors that a user gives into a watchlist. An error names
// an entry by its place and never by its text, which could be a private key.

import { addressToScript, type Network } from "../../bitcoin/address.ts";
import { sleep } from "../../common/async.ts";
import { concat } from "../../common/bytes.ts";
import { ConfigError, UnsupportedError } from "../../common/errors.ts";
import { decodeHex } from "../../common/hex.ts";
import { checkInteger, checkOptionNames, type OptionNames } from "../../common/options.ts";
import type { IndexRange } from "../../sources/descriptors.ts";
import { subjectOf } from "../cursor.ts";
import type { Watch } from "../watch.ts";
import type { Branch } from "./branch.ts";
import { mayHoldPrivateKey } from "./private_keys.ts";
import type { WatchedDescriptor } from "./types.ts";
import type { Watchlist } from "./watchlist.ts";

const HEX = /^([\da-f]{2})+$/i;

const DEFAULT_GAP = 1000;
const MAX_GAP = 1_000_000;
const MAX_NEXT_INDEX = 10_000_000;
const MAX_DESCRIPTOR_LENGTH = 200_000;

/** After so many addresses, which take some tens of milliseconds, other work gets a turn. */
const ADDRESSES_PER_TURN = 4096;

const DESCRIPTOR_NAMES: OptionNames<WatchedDescriptor> = {
  desc: true,
  gap: true,
  next_index: true,
};

/** A descriptor that is safe to send, and what to call it in an error. */
export interface CheckedDescriptor {
  descriptor: Required<WatchedDescriptor>;
  name: string;
}

function knownNetwork(network: Network | undefined): Network {
  if (network !== undefined) return network;
  throw new UnsupportedError(
    "Cannot read the address, as the node does not tell its network: give the option network",
  );
}

/** The script of an address, or of a script that is given as bytes or in hex. */
export function scriptOf(target: unknown, network: Network | undefined): Uint8Array {
  if (target instanceof Uint8Array) return target;
  if (typeof target !== "string") {
    throw new ConfigError("Cannot watch that: give an address or a script");
  }
  return HEX.test(target) ? decodeHex(target) : addressToScript(target, knownNetwork(network));
}

function naming(name: string, error: unknown): unknown {
  if (!(error instanceof ConfigError)) return error;
  return new ConfigError(`Cannot watch ${name}. ${error.message}`, { cause: error });
}

/** A string and bytes can be iterated too, but whoever gives one has left out the brackets. */
function checkIsList(name: string, value: unknown): void {
  const isList = typeof value === "object" && value !== null && !(value instanceof Uint8Array) &&
    (Symbol.iterator in value || Symbol.asyncIterator in value);
  if (!isList) throw new ConfigError(`${name} must be an array, or another iterable`);
}

function isDescriptor(target: unknown): boolean {
  return typeof target === "object" && target !== null && "desc" in target;
}

/** Refuses a descriptor that is malformed, or that must not be sent. */
export function checkDescriptor(target: unknown, name: string): CheckedDescriptor {
  try {
    const given = (isDescriptor(target) ? target : { desc: target }) as WatchedDescriptor;
    const { desc, gap = DEFAULT_GAP, next_index = 0 } = given;
    checkOptionNames(given, DESCRIPTOR_NAMES);
    if (typeof desc !== "string") throw new ConfigError("Give a descriptor, or { desc, gap }");
    if (desc.length > MAX_DESCRIPTOR_LENGTH) {
      throw new ConfigError(`It is over the limit of ${MAX_DESCRIPTOR_LENGTH} characters`);
    }
    if (mayHoldPrivateKey(desc)) {
      throw new ConfigError(
        "It holds a private key, or a mistyped key or address, so it was not sent to the node. " +
          "Give the descriptor with public keys, as listdescriptors prints it",
      );
    }
    checkInteger("gap", gap, 1, MAX_GAP);
    checkInteger("next_index", next_index, 0, MAX_NEXT_INDEX);
    return { descriptor: { desc, gap, next_index }, name };
  } catch (error) {
    throw naming(name, error);
  }
}

/** Checks the option `descriptors`. */
export function checkDescriptors(descriptors: Iterable<unknown> = []): CheckedDescriptor[] {
  checkIsList("descriptors", descriptors);
  return Array.from(descriptors, (each, index) => checkDescriptor(each, `descriptors[${index}]`));
}

/** Reads targets for one stream. */
export class TargetReader {
  readonly #watch: Watch;
  readonly #network: Network | undefined;

  constructor(watch: Watch, network: Network | undefined) {
    this.#watch = watch;
    this.#network = network;
  }

  /** Lists the addresses and scripts among `targets`, and gives the descriptors among them. */
  async readAddresses(
    list: Watchlist,
    targets: Iterable<unknown> | AsyncIterable<unknown>,
    name: string,
  ): Promise<CheckedDescriptor[]> {
    checkIsList(name, targets);
    const descriptors: CheckedDescriptor[] = [];
    let count = 0;
    for await (const target of targets) {
      if (isDescriptor(target)) {
        descriptors.push(checkDescriptor(target, `${name}[${count}]`));
      } else {
        try {
          list.list(scriptOf(target, this.#network));
        } catch (error) {
          throw naming(`${name}[${count}]`, error);
        }
      }
      count++;
      if (count % ADDRESSES_PER_TURN === 0) await sleep(0, this.#watch.signal);
    }
    return descriptors;
  }

  /** Adds those branches of a descriptor that are wanted, and derives what they have to watch. */
  async readDescriptor(
    list: Watchlist,
    { descriptor, name }: CheckedDescriptor,
    isWanted: (branch: Branch) => boolean,
  ): Promise<void> {
    const { descriptors } = this.#watch.source;
    const network = knownNetwork(this.#network);
    try {
      const { paths, isRanged } = await descriptors.describe(descriptor.desc.trim());
      for (const [place, path] of paths.entries()) {
        const derive = (range: IndexRange): Promise<Uint8Array[][]> =>
          descriptors.scripts(path, isRanged ? range : undefined, network);
        const first = await derive({ start: 0, end: 1 });
        const id = subjectOf("", concat(first[0]));
        const branch = {
          id,
          descriptor,
          path: paths.length > 1 ? place : undefined,
          isRanged,
          derive,
        };
        if (isWanted(branch)) await list.addBranch(branch, first);
      }
    } catch (error) {
      throw naming(name, error);
    }
  }
}
