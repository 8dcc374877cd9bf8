/** A test keeps this equal to the package's version. */
export const VERSION = "0.1.0";

/** The newest Redis whose commands are all here. Clients choose features by it. */
export const REDIS_VERSION = "7.4.0";
