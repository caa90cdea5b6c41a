// Has the node derive the scripts of descriptors. None of these calls needs a wallet.

import { addressToScript, type Network } from "../../bitcoin/address.ts";
import { ConfigError, type RpcError } from "../../common/errors.ts";
import { decodeHex } from "../../common/hex.ts";
import { RpcErrorCode } from "../../rpc/codes.ts";
import type { DescriptorInfo, DescriptorSource, IndexRange } from "../descriptors.ts";
import type { RpcCaller } from "./caller.ts";
import { asList, asRecord, asText, type SourceCall } from "./calls.ts";

/** The function of a descriptor and what it encloses, without the checksum. */
const OUTERMOST = /^(\w+)\((.*)\)(?:#\w{8})?$/;

/** The functions whose scripts have no address, unless `sh` or `wsh` encloses them. */
const BARE_FUNCTIONS: ReadonlySet<string> = new Set(["pk", "multi", "sortedmulti"]);

/** A PSBT needs an input. This one exists nowhere. */
const PLACEHOLDER_INPUT = { txid: "01".repeat(32), vout: 0 };

function refusalOf(error: RpcError): ConfigError | undefined {
  if (error.code !== RpcErrorCode.InvalidAddressOrKey) return undefined;
  return new ConfigError(error.message, { cause: error });
}

function getDescriptorInfo(descriptor: string): SourceCall<DescriptorInfo | ConfigError> {
  return {
    method: "getdescriptorinfo",
    params: [descriptor],
    read(result): DescriptorInfo {
      const info = asRecord(result);
      const paths = asList(info.multipath_expansion ?? [info.descriptor], "multipath_expansion");
      if (typeof info.isrange !== "boolean") throw new Error("isrange is neither true nor false");
      return { paths: paths.map((path) => asText(path, "descriptor")), isRanged: info.isrange };
    },
    readError: refusalOf,
  };
}

/** A range as Core takes it, with both ends included. */
function boundsOf(range: IndexRange | undefined): [number, number] | undefined {
  return range && [range.start, range.end - 1];
}

function countOf(range: IndexRange | undefined): number {
  return range === undefined ? 1 : range.end - range.start;
}

/** Cuts a list into one part for each index. The parts are equally long. */
function byIndex<T>(items: T[], range: IndexRange | undefined): T[][] {
  const count = countOf(range);
  const width = items.length / count;
  if (width < 1 || !Number.isInteger(width)) {
    throw new Error(`it has ${items.length} entries for ${count} indexes`);
  }
  return Array.from({ length: count }, (_, at) => items.slice(at * width, (at + 1) * width));
}

function deriveAddresses<T>(
  path: string,
  range: IndexRange | undefined,
  convert: (address: string) => T,
): SourceCall<T[][] | ConfigError> {
  return {
    method: "deriveaddresses",
    params: range === undefined ? [path] : [path, boundsOf(range)],
    read: (result) => byIndex(asList(result).map((each) => convert(asText(each))), range),
    readError: refusalOf,
  };
}

function getRedeemScripts(psbt: string, range: IndexRange | undefined): SourceCall<Uint8Array[][]> {
  return {
    method: "decodepsbt",
    params: [psbt],
    read(result): Uint8Array[][] {
      const scripts = asList(asRecord(result).outputs, "outputs").map((output) => {
        const { hex } = asRecord(asRecord(output, "an output").redeem_script, "redeem_script");
        return decodeHex(asText(hex, "redeem_script.hex"));
      });
      return byIndex(scripts, range);
    },
  };
}

/** Descriptors over JSON-RPC. */
export class RpcDescriptorSource implements DescriptorSource {
  readonly #caller: RpcCaller;

  constructor(caller: RpcCaller) {
    this.#caller = caller;
  }

  describe(descriptor: string): Promise<DescriptorInfo> {
    return this.#ask(getDescriptorInfo(descriptor));
  }

  async scripts(
    path: string,
    range: IndexRange | undefined,
    network: Network,
  ): Promise<Uint8Array[][]> {
    const [, name, inside] = OUTERMOST.exec(path) ?? [];
    if (name === "raw") return [[decodeHex(inside)]];
    if (BARE_FUNCTIONS.has(name)) return await this.#bareScripts(`${name}(${inside})`, range);
    const toScript = (address: string): Uint8Array => addressToScript(address, network);
    const scripts = await this.#ask(deriveAddresses(path, range, toScript));
    if (name !== "combo") return scripts;
    const toKeys = await this.#bareScripts(`pk(${inside})`, range);
    return scripts.map((others, index) => [...toKeys[index], ...others]);
  }

  /**
   * No call derives a script that has no address. But a PSBT that pays to `sh(descriptor)` can be
   * completed from that descriptor, and the redeem script of each output is then what we want.
   */
  async #bareScripts(descriptor: string, range: IndexRange | undefined): Promise<Uint8Array[][]> {
    const { paths: [desc] } = await this.describe(`sh(${descriptor})`);
    const outputs = await this.#ask(deriveAddresses(desc, range, (address) => ({ [address]: 0 })));
    const blank = await this.#caller.one({
      method: "createpsbt",
      params: [[PLACEHOLDER_INPUT], outputs.flat()],
      read: asText,
    });
    const completed = await this.#caller.one({
      method: "utxoupdatepsbt",
      params: [blank, [range === undefined ? desc : { desc, range: boundsOf(range) }]],
      read: asText,
    });
    return await this.#caller.one(getRedeemScripts(completed, range));
  }

  async #ask<T>(call: SourceCall<T | ConfigError>): Promise<T> {
    const answer = await this.#caller.one(call);
    if (answer instanceof ConfigError) throw answer;
    return answer;
  }
}
