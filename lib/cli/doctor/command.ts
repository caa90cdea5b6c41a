import type { Network } from "../../bitcoin/address.ts";
import { BtcError, errnoOf, messageOf } from "../../common/errors.ts";
import { socketPathOf } from "../../config/ipc_target.ts";
import type { ResolvedOptions, Target } from "../../config/target.ts";
import { assembleOnSocket } from "../../node/assemble.ts";
import { stat } from "../../runtime/mod.ts";
import type { Command, Invocation } from "../command.ts";
import { interceptorsOf, openResolved, resolveConnection } from "../connection.ts";
import { checkMempool } from "./mempool.ts";
import { checkNode } from "./node.ts";
import { Report } from "./report.ts";
import { checkRoutes } from "./routes.ts";
import { describeSettings } from "./settings.ts";

const TIMEOUT_MS = 10_000;

/** One run of `btc doctor`. It calls each node by itself, so that none stands in for another. */
class Examination {
  readonly report = new Report();
  readonly #invocation: Invocation;
  readonly #resolved: ResolvedOptions;
  #network: Network | undefined;

  constructor(invocation: Invocation, resolved: ResolvedOptions) {
    this.#invocation = invocation;
    // A failure that a second try would hide is worth knowing of.
    this.#resolved = { ...resolved, client: { ...resolved.client, retries: 0 } };
    this.#network = resolved.network;
  }

  /** Says whether the node could be used. */
  async examine(target: Target): Promise<boolean> {
    const { ipc, http } = target;
    const faultsBefore = this.report.faults;
    if (target.gateway) {
      const { checkGateway } = await import("./gateway.ts");
      await checkGateway(this.report, target.gateway, this.#resolved, this.#invocation);
    }
    const isSocketAsked = ipc !== undefined && !ipc.isOptional;
    if (http && (!isSocketAsked || http.origin !== "found")) {
      describeSettings(this.report, http);
      const { connection, signal } = this.#invocation;
      const alone = { ...this.#resolved, targets: [{ ipc: undefined, http }] };
      await using node = await openResolved(alone, connection, { signal });
      const expected = { network: this.#network, local: http.proxy ? undefined : http.local };
      const network = await checkNode(this.report, node.with({ signal }), expected);
      this.#network ??= network;
      if (network && !isSocketAsked) {
        await checkRoutes(this.report, node.with({ signal }));
        await checkMempool(this.report, node.with({ signal }), { ...target, ipc: undefined, http });
      }
    }
    if (isSocketAsked || (http?.local && !http.proxy)) {
      await this.#checkSocket(target, isSocketAsked);
    }
    return this.report.faults === faultsBefore;
  }

  async #checkSocket({ ipc, http, zmq }: Target, isAsked: boolean): Promise<void> {
    const { connection, signal } = this.#invocation;
    const path = ipc?.path ?? socketPathOf("unix", [], http!.local!.networkDir);
    try {
      if (!isAsked && stat(path) === undefined) {
        const text = `none at ${path}; bitcoin -m node -ipcbind=unix would make one`;
        return this.report.add("ok", "socket", text);
      }
      const target = ipc ?? { path, isOptional: true, user: undefined, fallback: http };
      const options = { intercept: await interceptorsOf(connection), signal, closeOnSignal: false };
      const { client, transport } = await assembleOnSocket(target, this.#resolved.client, options);
      await using node = client;
      const { features } = await transport.services(signal);
      const offered = (["mining", "rpc", "chain"] as const).filter((name) => features[name]);
      const why = isAsked ? "as asked" : "in the network's folder";
      const text = `${path} (${why}) answered, with layout ${features.layout}: ${
        offered.join(", ")
      }`;
      this.report.add("ok", "socket", text);
      if (!isAsked) return;
      const view = node.with({ signal });
      if (features.rpc) {
        await checkNode(this.report, view, { network: undefined, local: undefined });
      }
      if (features.rpc || transport.hasHttp) await checkRoutes(this.report, view, features.chain);
      else if (features.chain) this.report.add("ok", "routes", "blocks and addresses by Chain");
      if (!features.rpc) return;
      await checkMempool(this.report, view, { ipc: target, http, zmq });
    } catch (error) {
      if (!(error instanceof BtcError) && errnoOf(error) !== "EACCES") throw error;
      this.report.add(isAsked ? "fault" : "note", "socket", messageOf(error));
    }
  }
}

async function run(invocation: Invocation): Promise<number> {
  const resolved = resolveConnection({ timeout: TIMEOUT_MS, ...invocation.connection });
  const { targets } = resolved;
  const examination = new Examination(invocation, resolved);
  const { report } = examination;
  const usable: number[] = [];
  for (const [index, target] of targets.entries()) {
    if (targets.length > 1) report.add("ok", "list", `node ${index + 1} of ${targets.length}`);
    if (await examination.examine(target)) usable.push(index + 1);
  }
  if (targets.length > 1 && usable.length > 0) {
    const ofWallets = usable[0] === 1 ? "" : ", but wallet calls need node 1";
    report.add(usable[0] === 1 ? "ok" : "note", "in use", `node ${usable[0]}${ofWallets}`);
  }
  return report.faults > 0 ? 1 : 0;
}

export const commands: Command[] = [{
  name: "doctor",
  summary:
    "Say which node the flags lead to and why, what answers, and what to change if nothing does.",
  connects: true,
  examples: ["btc doctor -regtest"],
  run,
}];
