/**
 * Core's IPC socket, on every version, from one client.
 *
 * @module
 */

export type { Coin } from "../bitcoin/coin.ts";
export { CapnpError, type ExceptionKind } from "../capnp/error.ts";
export type { Client } from "../capnp/schema.ts";
export type { Ancestry, IpcChain } from "./chain/chain.ts";
export type { ChainBlocks } from "./chain/chain_blocks.ts";
export type { BlockFields, FoundBlock } from "./chain/found_block.ts";
export type { ChainNotifications, NotifiedBlock, RemovalReason } from "./chain/notifications.ts";
export type {
  BroadcastOptions,
  EstimateFeeOptions,
  GetHeadersOptions,
  ReadBlocksOptions,
  SubscribeOptions,
} from "./chain/options.ts";
export type { Subscription } from "./chain/subscription.ts";
export type { CoinbaseTx } from "./mining/coinbase.ts";
export type { Mining } from "./mining/mining.ts";
export type {
  CheckBlockOptions,
  CreateBlockOptions,
  TemplateStreamOptions,
  WaitNextOptions,
} from "./mining/options.ts";
export type { BlockTemplate } from "./mining/template.ts";
export type { Verdict } from "./mining/verdict.ts";
export { connectIpcPeer, listenIpc, serveParent, spawnIpc } from "./serve/peers.ts";
export type { AddressOptions, IpcListener, IpcPeer, IpcServices } from "./serve/types.ts";
export type { Echo } from "./session/echo.ts";
export type { IpcFeatures, IpcLayout } from "./session/features.ts";
export type { WaitOptions } from "./session/waits.ts";
