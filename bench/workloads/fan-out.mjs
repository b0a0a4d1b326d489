import { makeRecords, verify } from "../lib/records.mjs";
import { perSecondSince } from "../lib/stats.mjs";
import { openSubscribers, sized } from "./setup.mjs";

const SUBSCRIBERS = sized(500);
const WRITES = 200;

export const fanOut = {
  units: ["deliveries/s"],
  timeoutSeconds: 180,
  async run(connect) {
    const records = makeRecords(WRITES);
    const writer = await connect();
    const inboxes = Array.from({ length: SUBSCRIBERS }, () => []);
    let incomplete = SUBSCRIBERS;
    let markDelivered;
    const delivered = new Promise((resolve) => (markDelivered = resolve));
    await openSubscribers(connect, writer, SUBSCRIBERS, (record, subscriber) => {
      if (inboxes[subscriber].push(record) === WRITES && --incomplete === 0) markDelivered();
    });

    const start = performance.now();
    for (const record of records) await writer.write(record);
    await delivered;
    const rate = perSecondSince(start, SUBSCRIBERS * WRITES);
    for (const inbox of inboxes) verify(inbox, records);
    return { "deliveries/s": rate };
  },
};
