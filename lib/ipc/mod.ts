/**
 * Core's IPC socket, on every version, from one client.
 *
 * @module
 */

export type { Coin } from "../bitcoin/coin.ts";
export { CapnpError, type ExceptionKind } from "../capnp/error.ts";
export type { Client } from "../capnp/schema.ts";
export type { IpcChain } from "./chain/chain.ts";
export type { ChainBlocks } from "./chain/chain_blocks.ts";
export type * from "./chain/chain_types.ts";
export type { Echo } from "./session/echo.ts";
export type { IpcFeatures, IpcLayout } from "./session/features.ts";
export type { BlockFields, FoundBlock } from "./chain/found_block.ts";
export type {
  CheckBlockOptions,
  CreateBlockOptions,
  Mining,
  TemplateStreamOptions,
} from "./mining/mining.ts";
export type {
  ChainNotifications,
  NotifiedBlock,
  RemovalReason,
  Subscription,
} from "./chain/notifications.ts";
export * from "./serve/peers.ts";
export type { BlockTemplate, CoinbaseTx, Verdict, WaitNextOptions } from "./mining/template.ts";
export type { WaitOptions } from "./session/waits.ts";
