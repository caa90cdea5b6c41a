import { cast } from "../../capnp/rpc/client.ts";
import type { CallOptions } from "../../common/async.ts";
import { UnsupportedError } from "../../common/errors.ts";
import * as wire from "../../generated/ipc/echo.ts";
import { make } from "./link.ts";
import type { Session } from "./session.ts";

/** Core's Echo interface, which shows that a socket works. */
export interface Echo {
  /** Gives `text` back. */
  echo(text: string, options?: CallOptions): Promise<string>;
}

export function createEcho(session: Session): Echo {
  let client: wire.Echo | undefined;
  return {
    async echo(echo: string, options?: CallOptions): Promise<string> {
      if (client === undefined) {
        using made = await make(session, "makeEcho", options);
        if (made === undefined) throw new UnsupportedError("This peer does not have Echo");
        client ??= cast(made, wire.Echo);
      }
      const start = (context: wire.EchoEchoParamsInit["context"]): Promise<wire.EchoEchoResults> =>
        client!.echo({ context, echo });
      return (await session.run({ label: "Echo.echo", start }, options)).result;
    },
  };
}
