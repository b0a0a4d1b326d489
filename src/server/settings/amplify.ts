import { seconds, whole } from "./setting.ts";

export const amplifySettings = {
  realtimeReplaySeconds: seconds(30, "How far back a DataStore subscription starts, to cover the gap after its sync."),
  maxRealtimeSubscriptions: whole(2000, "Subscriptions on one AppSync realtime socket. DataStore needs three a model."),
};
