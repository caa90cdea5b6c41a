// Mining and Echo through a gateway. The gateway serves them as a node of Core 32 would, so the
// client is the usual one. It has a connection of its own, which its session closes.

import type { CapnpError } from "../../capnp/error.ts";
import { cast } from "../../capnp/rpc/client.ts";
import type { CallOptions } from "../../common/async.ts";
import { amendError, BtcError, UnsupportedError } from "../../common/errors.ts";
import type { GatewayTarget } from "../../config/target.ts";
import { Init } from "../../generated/ipc/init.ts";
import { ChainCaller } from "../chain/caller.ts";
import { IpcChain } from "../chain/chain.ts";
import { Mining } from "../mining/mining.ts";
import type { Services } from "../rpc/services.ts";
import { makeMining } from "../session/detect.ts";
import type { IpcFeatures } from "../session/features.ts";
import { Session } from "../session/session.ts";
import { readFailure, toError } from "./failures.ts";
import {
  addressOfGateway,
  explainException,
  GatewayLink,
  type GatewayLinkOptions,
} from "./link.ts";

function translate(error: CapnpError, label: string): BtcError | undefined {
  const failure = readFailure(error);
  return failure && toError(failure, [label]);
}

/** Connects to a gateway's Init. `timeout` is that of each later call. */
export async function openGatewayServices(
  target: GatewayTarget,
  { signal, timeout, wrap }: CallOptions & Pick<GatewayLinkOptions, "wrap">,
): Promise<Services & { session: Session }> {
  const address = addressOfGateway(target);
  const link = await GatewayLink.open(address, { signal, wrap });
  try {
    const results = await link.gateway.openInit({}, { signal });
    if (results.failure) throw toError(results.failure, []);
    using capability = results.init;
    if (capability === null) throw new UnsupportedError("The gateway offers no Init");
    const { connection } = link;
    const session = new Session({ connection, init: cast(capability, Init), translate }, timeout);
    const features: IpcFeatures = {
      layout: "32",
      echo: true,
      mining: results.hasMining,
      rpc: true,
      chain: false,
      interrupt: true,
      submitBlock: results.hasSubmitBlock,
      getTransactions: results.hasGetTransactions,
    };
    const mining = new Mining(session, features, await makeMining(session, { signal }));
    const chain = new IpcChain(new ChainCaller(session, features, mining, undefined));
    return { features, mining, chain, session };
  } catch (error) {
    await link.close();
    if (signal?.aborted || !(error instanceof BtcError)) throw error;
    throw explainException(amendError(error, { sent: false }), address.shown);
  }
}
