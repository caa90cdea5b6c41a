import { cast } from "../../capnp/rpc/client.ts";
import type { Client } from "../../capnp/schema.ts";
import type { CallOptions } from "../../common/async.ts";
import * as wire from "../../generated/ipc/chain.ts";
import type { ContextInit } from "../../generated/ipc/proxy.ts";
import type { Mining } from "../mining/mining.ts";
import { type IpcFeatures, missing } from "../session/features.ts";
import type { Session } from "../session/session.ts";
import type { ThreadClass } from "../session/threads.ts";

type Plain<Result> =
  & {
    [Name in keyof wire.Chain]: wire.Chain[Name] extends () => Promise<{ result: Result }> ? Name
      : never;
  }[keyof wire.Chain]
  & string;

/** Sends the calls of Chain, or refuses them if the node has none. */
export class ChainCaller {
  readonly #client: wire.Chain | undefined;

  constructor(
    readonly session: Session,
    readonly features: IpcFeatures,
    readonly mining: Mining,
    client: Client | undefined,
  ) {
    this.#client = client && cast(client, wire.Chain);
  }

  own(name: string): wire.Chain {
    if (this.#client) return this.#client;
    throw missing(`Chain.${name}`, "chain");
  }

  call<T>(
    name: string,
    start: (client: wire.Chain, context: ContextInit) => Promise<T>,
    options: CallOptions | undefined,
    threadClass?: ThreadClass,
  ): Promise<T> {
    const client = this.own(name);
    return this.session.run({
      label: `Chain.${name}`,
      threadClass,
      start: (context) => start(client, context),
    }, options);
  }

  /** Calls a method that has a plain `result`. `params` may throw, which rejects the call. */
  async ask<Result>(
    name: Plain<Result>,
    options: CallOptions | undefined,
    params?: () => object,
  ): Promise<Result> {
    const given = params?.();
    type Method = (params: object) => Promise<{ result: Result }>;
    return (await this.call(
      name,
      (it, context) => (it[name] as unknown as Method)({ context, ...given }),
      options,
    )).result;
  }
}
