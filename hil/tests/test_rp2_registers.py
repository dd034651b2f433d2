"""No RP2350 is emulated. This shows, from the Pico SDK, that the Pico 2 can share the Pico's drivers."""

import re
import subprocess
import sys
import tarfile
from io import BytesIO
from unittest.mock import Mock, patch

import pytest

import phonokit_device.kernels.viper  # noqa: F401 (numba must not be imported while the modules are patched)
from phonokit_hil.firmware import source


@pytest.mark.full
@pytest.mark.parametrize("chip", ["RP2040", "RP2350"])
def test_the_drivers_registers_are_those_of_each_chips_own_headers(chip):
    package = source.from_debian(*source.SUBMODULES["pico-sdk"])
    unpacked = subprocess.run(["dpkg-deb", "--fsys-tarfile", package], capture_output=True, check=True).stdout
    with tarfile.open(fileobj=BytesIO(unpacked)) as sdk:
        headers = (one for one in sdk if f"/{chip.lower()}/hardware_regs/" in one.name and one.name.endswith(".h"))
        text = "".join(sdk.extractfile(one).read().decode() for one in headers)
    sdk = {name: int(value, 0) for name, value in re.findall(r"#define (\w+)\s+(?:_u\()?(0x\w+|[1-9]\d*|0)\)?\n", text)}
    with patch.dict(sys.modules, machine=Mock(), rp2=Mock()):
        from phonokit_device.app.boards import watchdog
        from phonokit_device.microphones import rp2
        from phonokit_device.microphones.rp2 import adc, i2s

    assert sdk["DMA_CH0_AL2_WRITE_ADDR_TRIG_OFFSET"] == 4 * rp2._WRITE_ADDRESS_TRIGGER
    for block in range(2):
        assert i2s._FIFO + block * i2s._FIFO_STEP == sdk[f"PIO{block}_BASE"] + sdk["PIO_RXF0_OFFSET"]
        assert i2s._REQUEST + block * i2s._REQUEST_STEP + 3 == sdk[f"DREQ_PIO{block}_RX3"]
    assert adc.address_and_request(f"Raspberry Pi Pico with {chip}") == (sdk["ADC_BASE"], sdk["DREQ_ADC"])
    offsets = [sdk[f"ADC_{name}_OFFSET"] for name in ("CS", "FCS", "FIFO", "DIV")]
    assert offsets == [adc._CONTROL, adc._FIFO_CONTROL, adc._FIFO, adc._DIVIDER]
    bits = [sdk[f"ADC_{name}_BITS"] for name in ("CS_EN", "CS_START_MANY", "CS_READY", "FCS_EMPTY")]
    assert bits == [adc._ENABLE, adc._START_MANY, adc._READY, adc._FIFO_EMPTY]
    assert [sdk["ADC_CS_AINSEL_LSB"], sdk["ADC_CS_RROBIN_LSB"]] == [adc._INPUT_SHIFT, adc._ROUND_ROBIN_SHIFT]
    assert 1 << sdk["ADC_FCS_THRESH_LSB"] | sdk["ADC_FCS_DREQ_EN_BITS"] | sdk["ADC_FCS_EN_BITS"] == adc._FIFO_TO_DMA
    assert watchdog.rp2_address(chip) == sdk["WATCHDOG_BASE"]
    offsets = [sdk[f"WATCHDOG_{name}_OFFSET"] for name in ("CTRL", "REASON", "SCRATCH4")]
    assert offsets == [watchdog._RP2_CONTROL, watchdog._RP2_REASON, watchdog._RP2_SCRATCH4]
    assert sdk["WATCHDOG_REASON_TIMER_BITS"] == watchdog._RP2_RAN_OUT
