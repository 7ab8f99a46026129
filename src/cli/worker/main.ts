import nodeModule from 'node:module';

// Each version loads the same packages again. Node has this cache from 22.8, for the modules that load after the call.
(nodeModule as { enableCompileCache?(): unknown }).enableCompileCache?.();

void Promise.all([import('../run-process.js'), import('./app-worker.js')]).then(([{ runProcess }, { AppWorker }]) =>
  runProcess(() => new Promise((exit) => new AppWorker(exit))),
);
