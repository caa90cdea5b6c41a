import { cast } from "../../capnp/rpc/client.ts";
import type { CallOptions } from "../../common/async.ts";
import { UnsupportedError } from "../../common/errors.ts";
import * as wire from "../../generated/ipc/echo.ts";
import { checkCallOptions } from "./call_options.ts";
import { makeCapability } from "./link.ts";
import type { Session } from "./session.ts";

/** Core's Echo interface, which shows that a socket works. */
export interface Echo {
  /** Gives `text` back. */
  echo(text: string, options?: CallOptions): Promise<string>;
}

/** The Echo of a session. The peer is asked for its capability at the first call. */
export function createEcho(session: Session): Echo {
  let cached: wire.Echo | undefined;

  async function makeClient(options: CallOptions | undefined): Promise<wire.Echo> {
    using capability = await makeCapability(session, "makeEcho", options);
    if (capability === undefined) throw new UnsupportedError("This peer does not have Echo");
    cached ??= cast(capability, wire.Echo);
    return cached;
  }

  return {
    async echo(text: string, options?: CallOptions): Promise<string> {
      checkCallOptions(options);
      const client = cached ?? await makeClient(options);
      const { result } = await session.run({
        label: "Echo.echo",
        start: (context) => client.echo({ context, echo: text }),
      }, options);
      return result;
    },
  };
}
