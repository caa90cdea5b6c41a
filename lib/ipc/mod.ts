/**
 * Core's IPC socket, on every version, from one client.
 *
 * @module
 */

export type { Coin } from "../bitcoin/coin.ts";
export { CapnpError, type ExceptionKind } from "../capnp/error.ts";
export type { Client } from "../capnp/schema.ts";
export type { BlockRef } from "./arguments.ts";
export type { RawBlock } from "./block_walk.ts";
export type { IpcChain } from "./chain.ts";
export type { ChainBlocks } from "./chain_blocks.ts";
export type * from "./chain_types.ts";
export { connectIpc, type IpcClient, type IpcOptions } from "./client.ts";
export type { Echo } from "./echo.ts";
export type { IpcFeatures, IpcLayout } from "./features.ts";
export type { BlockFields, FoundBlock } from "./found_block.ts";
export type {
  CheckBlockOptions,
  CreateBlockOptions,
  Mining,
  TemplateStreamOptions,
} from "./mining.ts";
export type {
  ChainNotifications,
  NotifiedBlock,
  RemovalReason,
  Subscription,
} from "./notifications.ts";
export * from "./peers.ts";
export type { BlockTemplate, CoinbaseTx, Verdict, WaitNextOptions } from "./template.ts";
export type { WaitOptions } from "./waits.ts";
