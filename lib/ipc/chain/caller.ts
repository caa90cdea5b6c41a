import { cast } from "../../capnp/rpc/client.ts";
import type { Client } from "../../capnp/schema.ts";
import type { CallOptions } from "../../common/async.ts";
import * as wire from "../../generated/ipc/chain.ts";
import type { Mining } from "../mining/mining.ts";
import { checkCallOptions } from "../session/call_options.ts";
import { type IpcFeatures, missingFeatureError } from "../session/features.ts";
import type { Session } from "../session/session.ts";
import type { ThreadClass } from "../session/threads.ts";

type ChainMethod = Exclude<keyof wire.Chain, keyof Client>;
type ParamsOf<Method extends ChainMethod> = Parameters<wire.Chain[Method]>[0];
type ResultsOf<Method extends ChainMethod> = Awaited<ReturnType<wire.Chain[Method]>>;

/** Our bindings add the month to a method whose ordinal differs between the two branches. */
const MONTH_SUFFIX = /(February|May)$/;

/** Sends the calls of Chain, or refuses them if the node has none. */
export class ChainCaller {
  readonly session: Session;
  readonly features: IpcFeatures;
  readonly mining: Mining;
  readonly #client: wire.Chain | undefined;

  constructor(session: Session, features: IpcFeatures, mining: Mining, client: Client | undefined) {
    this.session = session;
    this.features = features;
    this.mining = mining;
    this.#client = client && cast(client, wire.Chain);
  }

  /** Gives the capability, or throws an error that names `method` if the node has none. */
  requireClient(method: string): wire.Chain {
    if (this.#client) return this.#client;
    throw missingFeatureError(`Chain.${method}`, "chain");
  }

  /** Calls `method` on a thread of the node, and gives its results. */
  call<Method extends ChainMethod>(
    method: Method,
    params: ParamsOf<Method>,
    options: CallOptions | undefined,
    threadClass: ThreadClass = "quick",
  ): Promise<ResultsOf<Method>> {
    checkCallOptions(options);
    const name = method.replace(MONTH_SUFFIX, "");
    const client = this.requireClient(name);
    const send = client[method] as (params: object) => Promise<unknown>;
    return this.session.run({
      label: `Chain.${name}`,
      threadClass,
      start: (context) => send.call(client, { context, ...params }) as Promise<ResultsOf<Method>>,
    }, options);
  }
}
