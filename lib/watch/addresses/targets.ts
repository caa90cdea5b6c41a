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
import { mayHoldPrivateKey, withoutKeys } from "./private_keys.ts";
import type { WatchedDescriptor } from "./types.ts";
import type { Watchlist } from "./watchlist.ts";

const HEX = /^([\da-f]{2})+$/i;

const DEFAULT_GAP = 1000;
const MAX_GAP = 1_000_000;
const MAX_NEXT_INDEX = 10_000_000;
const MAX_DESCRIPTOR_LENGTH = 200_000;

/** After so many addresses, which take some tens of milliseconds, other work gets a turn. */
const ADDRESSES_PER_TURN = 4096;

/** The node is asked about so many descriptors at a time. */
const DESCRIPTORS_AT_ONCE = 16;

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

/** A branch, with the scripts at its first indexes. */
interface FoundBranch {
  branch: Branch;
  first: Uint8Array[][];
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

/** The node's reason may quote the descriptor, so it is masked, and is not kept as the cause. */
function naming(name: string, error: unknown): unknown {
  if (!(error instanceof ConfigError)) return error;
  return new ConfigError(`Cannot watch ${name}. ${withoutKeys(error.message)}`);
}

/** A string and bytes can be iterated too, but whoever gives one has left out the brackets. */
function checkIsList(name: string, value: unknown): void {
  const isList = typeof value === "object" && value !== null && !(value instanceof Uint8Array) &&
    (Symbol.iterator in value || Symbol.asyncIterator in value);
  if (!isList) throw new ConfigError(`${name} must be an array, or another iterable`);
}

function hasDesc(target: unknown): boolean {
  return typeof target === "object" && target !== null && "desc" in target;
}

function isDescriptor(target: unknown): boolean {
  return typeof target === "string" ? target.includes("(") : hasDesc(target);
}

/** Refuses a descriptor that is malformed, or that must not be sent. */
export function checkDescriptor(target: unknown, name: string): CheckedDescriptor {
  try {
    const given = (hasDesc(target) ? target : { desc: target }) as WatchedDescriptor;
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
    const read = (target: unknown): void => {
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
    };
    if (Array.isArray(targets)) list.scripts.reserve(targets.length);
    if (targets instanceof Set) list.scripts.reserve(targets.size);
    if (Symbol.asyncIterator in targets) {
      for await (const target of targets) {
        read(target);
        if (count % ADDRESSES_PER_TURN === 0) await sleep(0, this.#watch.signal);
      }
    } else {
      // `for await` would make several promises for each address.
      for (const target of targets) {
        read(target);
        if (count % ADDRESSES_PER_TURN === 0) await sleep(0, this.#watch.signal);
      }
    }
    return descriptors;
  }

  /** Adds the wanted branches of descriptors, and derives what they watch. It gives every branch. */
  async readDescriptors(
    list: Watchlist,
    descriptors: readonly CheckedDescriptor[],
    isWanted: (branch: Branch) => boolean,
  ): Promise<Branch[]> {
    const branches: Branch[] = [];
    for (let start = 0; start < descriptors.length; start += DESCRIPTORS_AT_ONCE) {
      const group = descriptors.slice(start, start + DESCRIPTORS_AT_ONCE);
      const found = await Promise.all(group.map((each) => this.#findBranches(each)));
      for (const { branch, first } of found.flat()) {
        branches.push(branch);
        if (isWanted(branch)) await list.addBranch(branch, first);
      }
    }
    return branches;
  }

  async #findBranches({ descriptor, name }: CheckedDescriptor): Promise<FoundBranch[]> {
    const { descriptors } = this.#watch.source;
    const network = knownNetwork(this.#network);
    const fail = (error: unknown): never => {
      throw naming(name, error);
    };
    const { paths, isRanged } = await descriptors.describe(descriptor.desc.trim()).catch(fail);
    const found: FoundBranch[] = [];
    for (const [place, text] of paths.entries()) {
      const derive = (range: IndexRange): Promise<Uint8Array[][]> =>
        descriptors.scripts(text, isRanged ? range : undefined, network).catch(fail);
      // Two descriptors can agree at index 0 alone, if one has a 0 where the other has a `*`.
      const first = await derive({ start: 0, end: 2 });
      const id = subjectOf("", concat(first.flat()));
      const path = paths.length > 1 ? place : undefined;
      found.push({ branch: { id, descriptor, path, isRanged, derive }, first });
    }
    return found;
  }
}
