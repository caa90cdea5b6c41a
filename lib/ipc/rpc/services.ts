// Assembles the typed interfaces of a node. It is loaded only when one of them is needed.

import type { CallOptions } from "../../common/async.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { IpcChain } from "../chain/chain.ts";
import { ChainCaller } from "../chain/caller.ts";
import { Mining } from "../mining/mining.ts";
import { detect } from "../session/detect.ts";
import { type IpcFeatures, isFragile } from "../session/features.ts";
import type { Link } from "../session/link.ts";
import { closeOnSignal } from "../session/signals.ts";
import { untilLoaded } from "../session/startup.ts";

/** The typed interfaces of one link. */
export interface Services {
  readonly features: IpcFeatures;
  readonly mining: Mining;
  readonly chain: IpcChain;
}

export interface ServiceOptions extends CallOptions {
  /** Whether Ctrl-C and SIGTERM close the session first. By default they do on a fragile node. */
  closeOnSignal?: boolean;
}

/** Finds out what the node at `path` is, and waits until it is safe to call. */
export async function openServices(
  link: Link,
  path: string,
  http: RpcClient | undefined,
  options: ServiceOptions,
): Promise<Services> {
  const { session } = link;
  const detected = await detect(link, options);
  const { features } = detected;
  session.isFragile = isFragile(features.layout);
  if (options.closeOnSignal ?? session.isFragile) closeOnSignal(session);
  if (session.isFragile) await untilLoaded(session, path, http, options);
  const mining = new Mining(session, features, detected.mining);
  const chain = new IpcChain(new ChainCaller(session, features, mining, detected.chain));
  return { features, mining, chain };
}
