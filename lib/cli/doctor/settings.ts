// What `btc doctor` says of the settings: each value, and where it came from.

import { AuthError } from "../../common/errors.ts";
import type { Config } from "../../config/conf.ts";
import type { LocalNode } from "../../config/local_node.ts";
import type { HttpTarget } from "../../config/target.ts";
import { addressOf } from "../../config/url.ts";
import { authorization } from "../../rpc/http/login.ts";
import { MissingCookieError } from "../../rpc/resend.ts";
import type { Report } from "./report.ts";

/** Where the setting `key` was made, if it was. */
function originOf(config: Config, key: string): string | undefined {
  return config.text(key) ? `from ${config.entry(key)!.origin}` : undefined;
}

function describeConfFiles({ config, confPath, confFiles, skipped }: LocalNode): string {
  const origin = originOf(config, "conf") ?? "in the data folder";
  if (confFiles.length > 0) return `${confFiles.join(", which includes ")} (${origin})`;
  if (skipped.length > 0) return "none was read";
  return confPath ? `none: ${confPath} does not exist` : "none: -noconf is set";
}

function describeFiles(report: Report, local: LocalNode): void {
  const { chain, chainEntry, config, dataDir } = local;
  const chainOrigin = chainEntry ? `from ${chainEntry.origin}` : "the default";
  report.add("ok", "network", `${chain} (${chainOrigin})`);
  report.add("ok", "data", `${dataDir} (${originOf(config, "datadir") ?? "the default"})`);
  report.add("ok", "config", describeConfFiles(local));
  for (const sentence of local.skipped) report.add("note", "config", sentence);
}

function originOfAddress({ origin, config }: HttpTarget): string {
  if (origin === "url") return "from the URL";
  const origins = ["rpcconnect", "rpcport"].flatMap((key) => config.entry(key)?.origin ?? []);
  return origins.length > 0 ? `from ${origins.join(" and ")}` : `the default of ${config.chain}`;
}

function describeLogin(report: Report, { login, config }: HttpTarget): void {
  if (login.kind === "none") {
    return report.add("ok", "login", "none of ours: the URL or a header carries it");
  }
  if (login.kind === "password") {
    const origin = originOf(config, "rpcpassword") ?? "from the URL";
    return report.add("ok", "login", `a user and password (${origin})`);
  }
  try {
    authorization(login);
    report.add("ok", "login", `the cookie ${login.path} (as no rpcpassword is set)`);
  } catch (error) {
    if (!(error instanceof AuthError)) throw error;
    if (error instanceof MissingCookieError) {
      report.add("note", "login", `the cookie ${login.path}, which is missing`);
    } else {
      report.add("fault", "login", `the cookie is unreadable. ${error.message}`);
    }
  }
}

/** Says what was found, and why. */
export function describeSettings(report: Report, target: HttpTarget): void {
  const { local, endpoint, proxy } = target;
  if (local) describeFiles(report, local);
  report.add("ok", "address", `${addressOf(endpoint)} (${originOfAddress(target)})`);
  if (proxy) {
    const resolver = proxy.resolvesNames ? "the proxy" : "this machine";
    report.add("ok", "proxy", `SOCKS5 at ${addressOf(proxy)}; ${resolver} looks names up`);
  }
  describeLogin(report, target);
}
