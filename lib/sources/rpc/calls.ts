// The JSON-RPC calls of streams. Each checks the fields of its result that streams use and no
// others, since nodes, forks and proxies leave fields out.

import { toSats } from "../../bitcoin/amount.ts";
import { isHash } from "../../bitcoin/hash.ts";
import type { BlockRef, Outpoint } from "../../bitcoin/references.ts";
import { type DecodedTransaction, decodeTransaction } from "../../bitcoin/transaction.ts";
import type { RpcError } from "../../common/errors.ts";
import { decodeHex } from "../../common/hex.ts";
import { RpcErrorCode } from "../../rpc/codes.ts";
import { type LinkedBlock, type NodeTip, ORIGIN, type UnspentOutput } from "../source.ts";

/** One call, and how to understand its outcome. */
export interface SourceCall<T> {
  readonly method: string;
  readonly params: unknown[];
  /** Converts the result. It throws if the result is not what Core would send. */
  read(result: unknown): T;
  /** Converts an error that is an answer, such as "no such block". Others give `undefined`. */
  readError?(error: RpcError): T | undefined;
  /** Whether the reply may be megabytes long. */
  readonly isLarge?: boolean;
  /** Whether a stream can do without the call. */
  readonly isOptional?: boolean;
  /** Is set if the answer can never change, so that a client's streams may share and keep it. */
  readonly fact?: {
    readonly key: string;
    /** The bytes that an answer takes. It is `undefined` for one that may change after all. */
    sizeOf(answer: T): number | undefined;
  };
}

/** The same call, which gives `undefined` where it is not on offer. */
export function optional<T>(call: SourceCall<T>): SourceCall<T | undefined> {
  return { ...call, isOptional: true };
}

export function asRecord(value: unknown, name: string = "the result"): Record<string, unknown> {
  if (typeof value === "object" && value !== null) return value as Record<string, unknown>;
  throw new Error(`${name} is not an object`);
}

export function asList(value: unknown, name: string = "the result"): unknown[] {
  if (Array.isArray(value)) return value;
  throw new Error(`${name} is not a list`);
}

export function asText(value: unknown, name: string = "the result"): string {
  if (typeof value === "string") return value;
  throw new Error(`${name} is not text`);
}

export function asHash(value: unknown, name: string = "the result"): string {
  if (isHash(value)) return value;
  throw new Error(`${name} is not a hash`);
}

export function asInteger(value: unknown, name: string): number {
  if (Number.isInteger(value)) return value as number;
  throw new Error(`${name} is not a whole number`);
}

function integerIfAny(value: unknown): number | undefined {
  return Number.isInteger(value) ? value as number : undefined;
}

function hashIfAny(value: unknown): string | undefined {
  return isHash(value) ? value : undefined;
}

function nullIfUnknown({ code }: RpcError): null | undefined {
  return code === RpcErrorCode.InvalidAddressOrKey ? null : undefined;
}

/** What `getblockchaininfo` says. */
export interface ChainInfo {
  tip: NodeTip;
  /** The name of the network. A fork may have one that we do not know. */
  chain?: string;
  /** The work of the active chain, as 64 hex digits. */
  work?: string;
  isInitialDownload?: boolean;
  /** The height below which blocks may be pruned. */
  pruneHeight: number;
}

export const getChainInfo: SourceCall<ChainInfo> = {
  method: "getblockchaininfo",
  params: [],
  read(result): ChainInfo {
    const info = asRecord(result);
    return {
      tip: {
        height: asInteger(info.blocks, "blocks"),
        hash: asHash(info.bestblockhash, "bestblockhash"),
        headers: integerIfAny(info.headers),
      },
      chain: typeof info.chain === "string" ? info.chain : undefined,
      work: hashIfAny(info.chainwork),
      isInitialDownload: info.initialblockdownload === true,
      pruneHeight: info.pruned === false ? 0 : integerIfAny(info.pruneheight) ?? 0,
    };
  },
};

export const getBestHash: SourceCall<string> = {
  method: "getbestblockhash",
  params: [],
  read: asHash,
};

export function getHashAt(height: number): SourceCall<string | null> {
  return {
    method: "getblockhash",
    params: [height],
    read: asHash,
    readError: ({ code }) => code === RpcErrorCode.InvalidParameter ? null : undefined,
  };
}

/** What `getblockheader` says. */
export interface HeaderInfo extends LinkedBlock {
  isActive: boolean;
  /** The work of the chain up to this block, as 64 hex digits. */
  work?: string;
  transactionCount?: number;
}

export function getHeader(hash: string): SourceCall<HeaderInfo | null> {
  return {
    method: "getblockheader",
    params: [hash],
    read(result): HeaderInfo {
      const header = asRecord(result);
      const height = asInteger(header.height, "height");
      const previous = height === 0 ? ORIGIN.hash : header.previousblockhash;
      return {
        height,
        hash,
        previousHash: asHash(previous, "previousblockhash"),
        isActive: (integerIfAny(header.confirmations) ?? 0) > 0,
        work: hashIfAny(header.chainwork),
        transactionCount: integerIfAny(header.nTx),
      };
    },
    readError: nullIfUnknown,
  };
}

/** Where things are in a header, in hex digits. */
const HEADER = { parentStart: 8, parentEnd: 72, length: 160 };

/** Gives the hash of a block's parent. The header in hex is a quarter the size of its JSON. */
export function getParentHash(hash: string): SourceCall<string | null> {
  return {
    method: "getblockheader",
    params: [hash, false],
    read(result): string {
      if (typeof result !== "string") {
        return asHash(asRecord(result).previousblockhash ?? ORIGIN.hash, "previousblockhash");
      }
      if (result.length !== HEADER.length) throw new Error("the result is not a header");
      let parent = "";
      for (let end = HEADER.parentEnd; end > HEADER.parentStart; end -= 2) {
        parent += result.slice(end - 2, end);
      }
      return parent;
    },
    readError: nullIfUnknown,
  };
}

/** One entry of `getchaintips`. */
export interface Branch extends BlockRef {
  /** The height of the last block that the branch shares with the active chain. */
  forkHeight: number;
  status: string;
}

export const getBranches: SourceCall<Branch[]> = {
  method: "getchaintips",
  params: [],
  read: (result) =>
    asList(result).map((entry) => {
      const branch = asRecord(entry, "an entry");
      const height = asInteger(branch.height, "height");
      return {
        height,
        hash: asHash(branch.hash, "hash"),
        forkHeight: height - asInteger(branch.branchlen, "branchlen"),
        status: asText(branch.status, "status"),
      };
    }),
};

export function readTip(result: unknown): BlockRef {
  const tip = asRecord(result);
  return { height: asInteger(tip.height, "height"), hash: asHash(tip.hash, "hash") };
}

export const isMempoolLoaded: SourceCall<boolean> = {
  method: "getmempoolinfo",
  params: [],
  read: (result) => asRecord(result).loaded !== false,
};

export const getMempoolTxids: SourceCall<string[]> = {
  method: "getrawmempool",
  params: [],
  read: (result) => asList(result).map((txid) => asText(txid, "an entry")),
  isLarge: true,
};

export function isInMempool(txid: string): SourceCall<boolean> {
  return {
    method: "getmempoolentry",
    params: [txid],
    read: (result) => Boolean(asRecord(result)),
    readError: (error) => nullIfUnknown(error) === null ? false : undefined,
  };
}

export function getTransaction(txid: string): SourceCall<DecodedTransaction | null> {
  return {
    method: "getrawtransaction",
    params: [txid],
    read: (result) => decodeTransaction(decodeHex(asText(result))),
    readError: nullIfUnknown,
    isLarge: true,
  };
}

/** Gives the block that `-txindex` names for a transaction. That block may be stale. */
export function getIndexedBlock(txid: string): SourceCall<string | null> {
  return {
    method: "getrawtransaction",
    params: [txid, 1],
    read: (result) => hashIfAny(asRecord(result).blockhash) ?? null,
    readError: nullIfUnknown,
  };
}

/** A transaction that spends an output. It has a `blockHash` if `-txospenderindex` found it. */
export interface Spend {
  txid: string;
  blockHash?: string;
}

export function getSpends(
  outpoints: readonly Outpoint[],
  options?: { mempool_only: boolean },
): SourceCall<Spend[]> {
  const outputs = outpoints.map(({ txid, vout }) => ({ txid, vout }));
  return {
    method: "gettxspendingprevout",
    params: options === undefined ? [outputs] : [outputs, options],
    read: (result) =>
      asList(result).flatMap((entry) => {
        const { spendingtxid, blockhash } = asRecord(entry, "an entry");
        return isHash(spendingtxid)
          ? [{ txid: spendingtxid, blockHash: hashIfAny(blockhash) }]
          : [];
      }),
  };
}

/** What `gettxout` says. */
export interface CoinInfo extends UnspentOutput {
  /** The tip at which the answer was given. */
  bestHash?: string;
  confirmations?: number;
  isCoinbase?: boolean;
}

export function getCoin({ txid, vout }: Outpoint): SourceCall<CoinInfo | null> {
  return {
    method: "gettxout",
    params: [txid, vout, false],
    read(result): CoinInfo | null {
      if (result === null) return null;
      const coin = asRecord(result);
      return {
        sats: toSats(coin.value as number),
        script: asText(asRecord(coin.scriptPubKey, "scriptPubKey").hex, "scriptPubKey.hex"),
        bestHash: hashIfAny(coin.bestblock),
        confirmations: integerIfAny(coin.confirmations),
        isCoinbase: typeof coin.coinbase === "boolean" ? coin.coinbase : undefined,
      };
    },
  };
}
