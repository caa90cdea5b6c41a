import { BtcError, errnoOf, messageOf } from "../../common/errors.ts";
import type { Settings } from "../../config/settings.ts";
import { connect, type ConnectOptions, ipcAddress, settingsOf } from "../../node/connect.ts";
import { connectIpc } from "../../node/connect_ipc.ts";
import { locate } from "../../node/ipc_route.ts";
import { stat } from "../../runtime/mod.ts";
import type { Command, Invocation } from "../command.ts";
import { checkNode, describeSettings } from "./http.ts";
import { Report } from "./report.ts";

const TIMEOUT_MS = 10_000;

async function checkSocket(
  report: Report,
  options: ConnectOptions,
  settings: Settings | undefined,
  isAsked: boolean,
): Promise<void> {
  const path = locate(ipcAddress(options, settings) ?? "unix", options, settings)!;
  try {
    if (!isAsked && stat(path) === undefined) {
      return report.add(
        "ok",
        "socket",
        `none at ${path}; bitcoin-node -ipcbind=unix would make one`,
      );
    }
    await using ipc = await connectIpc(path, options);
    const has = (["mining", "rpc", "chain"] as const).filter((name) => ipc.features[name]);
    const why = isAsked ? "as asked" : "in the network's folder";
    report.add(
      "ok",
      "socket",
      `${path} (${why}) answered, with layout ${ipc.features.layout}: ${has.join(", ")}`,
    );
    if (isAsked && ipc.features.rpc) await checkNode(report, ipc.rpc, undefined);
  } catch (error) {
    if (!(error instanceof BtcError) && errnoOf(error) !== "EACCES") throw error;
    report.add(isAsked ? "fault" : "note", "socket", messageOf(error));
  }
}

async function run({ connection, signal }: Invocation): Promise<number> {
  const report = new Report();
  const options = { timeout: TIMEOUT_MS, ...connection, signal };
  const settings = settingsOf(options);
  const address = ipcAddress(options, settings);
  const isAsked = address !== undefined && address !== "auto";
  if (settings && (!isAsked || settings.httpGiven)) {
    describeSettings(report, settings, options.url !== undefined);
    await using node = await connect({ ...options, ipc: "0" });
    await checkNode(report, node.with({ signal }), settings);
  }
  if (isAsked || settings?.local) await checkSocket(report, options, settings, isAsked);
  return Number(report.hasFault);
}

export const commands: Command[] = [{
  name: "doctor",
  summary:
    "Say which node the flags lead to and why, what answers, and what to change if nothing does.",
  connects: true,
  examples: ["btc doctor -regtest"],
  run,
}];
