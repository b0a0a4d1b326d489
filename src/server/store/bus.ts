/**
 * Wake-ups between the servers that share a database. They may be lost, doubled or merged, so a listener treats one
 * only as a reason to look, and polls behind it. A server does not hear its own.
 */
export interface Bus {
  /** False when no other server can exist, so that polling is needless. */
  readonly shared: boolean;
  /** Call it after the transaction, never inside. Equal wake-ups that are close in time are sent once. */
  publish(topic: string, subject: string): void;
  listen(topic: string, listener: (subject: string) => void): void;
  close(): Promise<void>;
}

export const SOLITARY_BUS: Bus = { shared: false, publish() {}, listen() {}, async close() {} };
