/** A test keeps this equal to the package's version. */
export const VERSION = "0.1.0";

/** The Redis whose behaviour is followed. Clients choose features by it. */
export const REDIS_VERSION = "7.0.15";
