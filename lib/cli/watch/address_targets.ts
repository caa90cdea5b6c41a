// What `btc watch address` was given to watch. An error names the place at which the user gave it.

import { isAddress } from "../../bitcoin/address.ts";
import { ConfigError } from "../../common/errors.ts";
import type { RpcClient } from "../../rpc/client.ts";
import {
  type AddressesEvent,
  type AddressesWatchOptions,
  watchAddresses,
  type WatchedDescriptor,
} from "../../watch/mod.ts";
import { addressFileError, type AddressList, readAddressFile } from "./address_file.ts";
import { whyNoAddress } from "./address_text.ts";

const HEX = /^([\da-f]{2})+$/i;

/** How the library starts an error about an address. The reason follows. */
const ADDRESS_PLACE = /^Cannot watch addresses\[\d+\]\. /;

/** How the library names a descriptor in an error. */
const DESCRIPTOR_PLACE = /descriptors\[(\d+)\]/;

/** The addresses of the command line, or those of one file. */
interface AddressGroup {
  addresses: readonly string[];
  /** The error for the address at `index`. It is absent where there is no place to name. */
  errorAt?(index: number, reason: string): ConfigError;
}

function groupOfWords(words: readonly string[]): AddressGroup {
  if (words.length === 1) return { addresses: words };
  function errorAt(index: number, reason: string): ConfigError {
    return new ConfigError(`Cannot use address number ${index + 1}: ${reason}`);
  }
  const bad = words.findIndex((word) => !HEX.test(word) && !isAddress(word));
  if (bad >= 0) throw errorAt(bad, whyNoAddress(words[bad]));
  return { addresses: words, errorAt };
}

function groupOfFile(path: string, { addresses, lines }: AddressList): AddressGroup {
  return {
    addresses,
    errorAt: (index, reason) => addressFileError(path, `line ${lines[index]}: ${reason}`),
  };
}

/** Addresses and descriptors, for one stream. */
export class AddressTargets {
  readonly #groups: AddressGroup[];
  readonly #descriptors: WatchedDescriptor[];
  /** The index, in the first group, of the address that the stream is reading. */
  #reading: number | undefined;

  constructor(words: readonly string[], descriptors: WatchedDescriptor[]) {
    this.#groups = [groupOfWords(words)];
    this.#descriptors = descriptors;
  }

  addFile(path: string, column: string | undefined): void {
    this.#groups.push(groupOfFile(path, readAddressFile(path, column)));
  }

  /** Whether an address is listed. Bech32 and hex are the same in capitals. */
  has(address: string | undefined): boolean {
    const wanted = address?.toLowerCase();
    const isWanted = (each: string): boolean => each.toLowerCase() === wanted;
    return this.#groups.some(({ addresses }) => addresses.some(isWanted));
  }

  /** Opens the stream. It takes the addresses over, so this can be called only once. */
  async *watch(node: RpcClient, options: AddressesWatchOptions): AsyncIterable<AddressesEvent> {
    try {
      const addresses = this.#handOver();
      yield* watchAddresses(node, { ...options, addresses, descriptors: this.#descriptors });
    } catch (error) {
      throw error instanceof ConfigError ? this.#withPlace(error) : error;
    }
  }

  /** Yields each address. A group is dropped after its last, which frees the text of its file. */
  *#handOver(): Iterable<string> {
    while (this.#groups.length > 0) {
      for (const [index, address] of this.#groups[0].addresses.entries()) {
        this.#reading = index;
        yield address;
      }
      this.#reading = undefined;
      this.#groups.shift();
    }
  }

  /** Only the stream knows the node's network, so it is what finds an address of another. */
  #withPlace(error: ConfigError): unknown {
    if (this.#reading !== undefined) {
      const [group] = this.#groups;
      const reason = error.message.replace(ADDRESS_PLACE, "");
      if (group.errorAt === undefined) return new ConfigError(reason);
      const subject = `${group.addresses[this.#reading]} cannot be used`;
      return group.errorAt(this.#reading, reason.replace("Cannot use the address", subject));
    }
    const place = DESCRIPTOR_PLACE.exec(error.message);
    if (place === null) return error;
    const name = this.#descriptors.length === 1
      ? "the descriptor"
      : `descriptor number ${Number(place[1]) + 1}`;
    return new ConfigError(error.message.replace(place[0], name), { cause: error });
  }
}
