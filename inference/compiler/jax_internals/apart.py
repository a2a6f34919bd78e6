"""A script for `single_kernel.py`: compile the program that it is sent, run it, and return it."""

import io
import json
import signal
import sys
from contextlib import suppress


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with suppress(ImportError):  # an abort is an answer here, so leave no core file
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    import jax
    import numpy as np
    from jax._src import compiler
    from jax._src.lib import xla_client

    jax.config.update("jax_enable_x64", True)
    request = np.load(io.BytesIO(sys.stdin.buffer.read()), allow_pickle=False)
    text, options = (request[name].tobytes().decode() for name in ("text", "options"))
    device = jax.local_devices()[0]
    settings = compiler.get_compile_options(1, 1, env_options_overrides=json.loads(options))
    program = device.client.compile_and_load(text, xla_client.DeviceList((device,)), settings)
    inputs = [jax.device_put(request[f"arr_{at}"], device) for at in range(len(request) - 2)]
    jax.block_until_ready(program.execute_sharded(inputs).disassemble_into_single_device_arrays())
    sys.stdout.buffer.write(device.client.serialize_executable(program))


if __name__ == "__main__":
    main()
