import { UnsupportedError } from "../../common/errors.ts";
import type * as Tls from "../../runtime/tls.ts";

/** Loads the runtime's TLS, or refuses if that cannot pin a key. */
export async function loadTls(): Promise<typeof Tls> {
  const tls = await import("../../runtime/tls.ts");
  const runtime = tls.runtimeWithoutPinning();
  if (runtime === undefined) return tls;
  throw new UnsupportedError(
    `Cannot use TLS with a pinned key on ${runtime}, which cannot check a peer's key. ` +
      "Use Deno 2.9 or Node 22, or an executable from `deno task compile`",
  );
}
