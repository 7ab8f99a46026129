// What an app has loaded sizes its heap, and that changes how often the dead buffers of a transfer are collected.
import '@redis/client';
import 'express';
import 'zod';
