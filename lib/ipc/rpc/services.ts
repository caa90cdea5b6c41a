import type { CallOptions } from "../../common/async.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { IpcChain } from "../chain/chain.ts";
import { ChainCaller } from "../chain/chain_caller.ts";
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
  const { features, ...clients } = await detect(link, options);
  if (options.closeOnSignal ?? isFragile(features.layout)) closeOnSignal(session);
  if (isFragile(features.layout)) await untilLoaded(session, path, http, options);
  const mining = new Mining(session, features, clients.mining);
  return {
    features,
    mining,
    chain: new IpcChain(new ChainCaller(session, features, mining, clients.chain)),
  };
}
