/** What `btc call -netinfo help` prints. */
export const NETINFO_HELP = `Usage: btc call -netinfo [level [outonly]]

Shows the node's peers, from getpeerinfo and getnetworkinfo. The layout is that of the bitcoin-cli
of the node's version, so it is meant for people and not for scripts.

Levels:
  0        how many peers each network has, and the node's own addresses (default)
  1        also one line for each peer
  2        like 1, with each peer's address
  3        like 1, with each peer's version and user agent
  4        like 1, with both; 5 to 255 mean the same
  outonly  after a level above 0, lists outbound peers only; o is short for it

Columns:
  <->      in if the peer connected to us, out if we connected to it
  type     why we connected: full relay, block relay, manual, feeler, addr (to fetch addresses)
           or priv (to broadcast in private)
  net      the peer's network; npr is an address that is not publicly routable
  serv     a letter for each service: n all blocks, l recent blocks, w witnesses, b bloom filters,
           c compact filters, 2 encrypted transport, u unknown; Knots adds t, T and y for Utreexo,
           r replace by fee, 4 reduced data, B BLAKE2b and m malicious
  v        the version of the transport
  mping    the shortest ping so far, in milliseconds
  ping     the latest ping, in milliseconds
  send     seconds since our last message to the peer
  recv     seconds since its last message to us
  txn      minutes since it gave us a new transaction; * if we send it none
  blk      minutes since it gave us a new block
  hb       compact blocks at high bandwidth: . if we asked for them, * if the peer did
  addrp    how many addresses we took from it; . if we send it none
  addrl    how many of its addresses we dropped, because they came too fast
  cpu      on Knots, the thousandths of the connection's age spent on its messages
  age      minutes since the connection was made
  asmap    the peer's autonomous system, if the node runs with -asmap
  id       the number by which other calls name the peer

Times are counted from this machine's clock.

Examples:
  btc call -netinfo 4
  watch -n 1 btc call -netinfo 1 outonly
`;
