// What `btc doctor` says of a gateway: whether it answers, and what the grant allows.

import { BtcError } from "../../common/errors.ts";
import type { GatewayTarget, ResolvedOptions } from "../../config/target.ts";
import { GatewayTransport } from "../../ipc/gateway/transport.ts";
import type { Invocation } from "../command.ts";
import { openResolved } from "../connection.ts";
import { checkNode } from "./node.ts";
import type { Report } from "./report.ts";

/** Gives the grant's roles, if the gateway has answered. */
async function checkGrant(
  report: Report,
  target: GatewayTarget,
  signal: AbortSignal,
): Promise<string[] | undefined> {
  let transport: GatewayTransport | undefined;
  try {
    transport = new GatewayTransport(target);
    const { name, roles, wallet, hasWallet, expires } = await transport.describe(signal);
    report.add("ok", "gateway", `${transport.address} answered, and knows the grant`);
    const onWallet = hasWallet ? ` on the wallet ${JSON.stringify(wallet)}` : "";
    const until = expires ? `, until ${expires}` : "";
    report.add("ok", "grant", `${name}, for ${roles.join(", ")}${onWallet}${until}`);
    return roles;
  } catch (error) {
    if (!(error instanceof BtcError)) throw error;
    report.add("fault", "gateway", error.message);
    return undefined;
  } finally {
    await transport?.close();
  }
}

export async function checkGateway(
  report: Report,
  gateway: GatewayTarget,
  resolved: ResolvedOptions,
  { connection, signal }: Invocation,
): Promise<void> {
  const roles = await checkGrant(report, gateway, signal);
  if (roles === undefined) return;
  if (!roles.includes("read")) {
    return report.add(
      "note",
      "node",
      "it was not asked for its version, which needs the role read",
    );
  }
  const alone = { ...resolved, targets: [{ ipc: undefined, http: undefined, gateway }] };
  await using node = await openResolved(alone, connection, { signal });
  await checkNode(report, node.with({ signal }), { network: resolved.network, local: undefined });
}
