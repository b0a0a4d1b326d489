/** What the gateway has open on this server. */
export interface ConnectionCounts {
  readonly sockets: number;
  readonly streams: number;
  readonly subscriptions: number;
  readonly requests: number;
}
