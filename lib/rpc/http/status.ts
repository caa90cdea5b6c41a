import {
  AuthError,
  type BtcError,
  ConnectionError,
  ForbiddenError,
  ProtocolError,
} from "../../common/errors.ts";
import type { Login } from "./login.ts";

function loginRemedy(login: Login): string {
  if (login.kind === "none") return "it wants a login. Give a user and password, or a cookie file";
  if (login.kind === "password") return "wrong user or password";
  return `the cookie in ${login.path} is not this node's. Check the network and the data folder`;
}

/** Explains a reply that is not JSON-RPC. The body is left out: a proxy may echo the request. */
export function statusError(status: number, address: string, login: Login): BtcError {
  const start = `The server at ${address} answered HTTP ${status}`;
  if (status === 401) return new AuthError(`${start}: ${loginRemedy(login)}`);
  if (status === 403) {
    return new ForbiddenError(
      `${start}: rpcwhitelist bars this user from the method, or rpcallowip bars this address`,
      [],
    );
  }
  if (status >= 300 && status < 400) {
    // 307 and 308 ask for the request to be made elsewhere. The others may follow its effect.
    const message = `${start}, a redirect, which is never followed: give the final URL`;
    return new ProtocolError(message, { sent: status < 307 });
  }
  if (status === 408 || status === 429) return new ConnectionError(`${start}: try again later`);
  if (status === 413) return new ProtocolError(`${start}: the request is too large for it`);
  if ((status >= 400 && status < 500) || status === 501) {
    return new ProtocolError(`${start}, not JSON-RPC: is this a node's RPC address and path?`);
  }
  if (status >= 502 && status <= 504) {
    const message = `${start}: the node is stopping, or a proxy lost it. The outcome is unknown`;
    return new ConnectionError(message, { sent: true });
  }
  return new ProtocolError(`${start}, not JSON-RPC: the outcome is unknown`, { sent: true });
}
